import subprocess
import sys

import pytest

from pomdp_planner_ros.solvers.catalog import SOLVERS
from pomdp_planner_ros.tasks.catalog import model_type

FITTING = [name for name, one in SOLVERS.items() if not one.unmet_needs(model_type("navigation"))]

# What a node does when it configures, and then for a first pose, scan and goal.
PROGRAM = """
import sys
import numpy as np
from numba.core import event
from pomdp_planner_ros import Budget, Odometry, PoseGuess, Rng, Scan, make_planner
from pomdp_planner_ros.tasks.catalog import Problem
from pomdp_planner_ros.tasks.mission import Mission

class StillRobot:
    def perform(self, command): pass
    def interruption(self): pass
    def halt(self): pass

task = Problem("navigation").make_task(Rng())
make_planner(sys.argv[1], task.model)
with event.install_recorder("numba:compiler_lock") as late:
    task.sense(PoseGuess((1.5, 2.0, 0.0), (0.1, 0.1)))
    task.sense(Odometry((0.0, 0.0, 0.0)))
    task.sense(Scan(np.full(90, 1.5), 0.0, 0.07, 0.05, 12.0, np.eye(4)))
    task.model_for((3.0, 3.0, 0.0))
print(len(late.buffer))
task.begin(task.model_for((3.0, 3.0, 0.0)))
planner = make_planner(sys.argv[1], task.model, None, Rng().split())
with event.install_recorder("numba:compiler_lock") as late:
    report = lambda belief, decision: task.path(belief, decision.actions)
    result = Mission(task, planner, StillRobot(), Budget(None, 50), 3, report).run()
print(len(late.buffer), result.steps)
"""


@pytest.mark.parametrize("solver", FITTING)
def test_a_first_goal_waits_for_no_compiler(solver):
    output = subprocess.check_output([sys.executable, "-c", PROGRAM, solver], text=True)
    assert output.split() == ["0", "0", "3"]
