"""The release's nodes, started by their released names, keep their topics and run its tasks."""

import subprocess
import sys

import pytest
import surface
from surface import STORED, broken, offered


@pytest.mark.parametrize("module", surface.ROS_MODULES)
def test_node_modules_keep_their_names(module):
    assert broken(surface.names_in(module), offered("modules")[module]) == {}


def assert_offers(bench, name, title):
    bench.wait(lambda: set(offered("graphs")[title]) <= set(surface.graph_of(bench, name)))


@pytest.mark.parametrize("name", surface.SIMULATORS)
def test_a_simulator_keeps_its_topics_and_services(bench, name):
    bench.start(name, {})
    assert_offers(bench, name, name)


@pytest.mark.parametrize("task", surface.PLANNERS)
def test_the_planner_keeps_its_topics_and_services(bench, task):
    bench.start("planner_node", {"task": task, **surface.PLANNERS[task]})
    assert_offers(bench, "planner_node", task)


def test_a_simulator_runs_as_a_module_by_its_released_name(ros):
    command = [sys.executable, "-m", "pomdp_planner_ros.nodes.auv_simulator_node"]
    done = subprocess.run(
        [*command, "--ros-args", "--disable-external-lib-logs", "-p", "speed:=-1"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and "speed must be above 0" in done.stderr


def test_a_task_of_the_release_stops_before_the_wall(bench):
    task = {"task": f"{STORED}/approach.py:Approach", "solver": "pomcp"}
    bench.start_both({**task, "problem.start": None, "solver.depth": 2})
    result = bench.execute((0.0, 0.0), frame="")
    assert result.error_name == "SUCCEEDED", result.message
    bench.assert_stopped()
    assert bench.truth[-1].pose.position.x == pytest.approx(4.3 - 0.6, abs=0.1)
