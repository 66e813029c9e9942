"""The simulated AUV in the planner's own process, for evaluation."""

import dataclasses
import math
from typing import Any

from ....core.errors import ErrorCode, PlannerError
from ....core.rng import Rng
from ....tasks.records import Command, Twist
from ....tasks.world import World
from ..settings import SeaSettings
from ..task import AuvTask
from .body import STEP_SECONDS, STEPS_PER_FIX, AuvBody, AuvSimulatorSettings

_WARM_UP = 8.0  # s at the surface before the goal, for a first fix


def sea_of(task: AuvTask) -> dict[str, Any]:
    """The simulator's settings for the sea that the task expects."""
    return {one.name: getattr(task.settings, one.name) for one in dataclasses.fields(SeaSettings)}


def has_arrived(task: AuvTask, x: float, y: float) -> bool:
    """Within a cell's length of the middle of the goal's cell."""
    route = task.model.voyage.route
    return math.dist((x, y), route.chart.centres[route.cells[-1]]) <= route.chart.cell


class AuvWorld(World):
    task: AuvTask

    def __init__(self, task: AuvTask, rng: Rng, **simulator: Any) -> None:
        super().__init__(task)
        self.body = AuvBody(AuvSimulatorSettings(**sea_of(task) | simulator), rng)
        self.perform(Twist(0.0, 0.0, _WARM_UP))

    def perform(self, command: Command) -> None:
        assert isinstance(command, Twist)
        body, task = self.body, self.task
        for _ in range(max(round(command.seconds / STEP_SECONDS), 1)):
            body.command(command.speed, command.turn_rate, command.climb)
            body.step()
            self.on_step()
            if body.collisions:
                deed = "ran aground" if body.groundings else "surfaced in a shipping lane"
                where = f"({body.pose[0]:.0f}, {body.pose[1]:.0f})"
                raise PlannerError(ErrorCode.COLLISION, f"the vehicle {deed} at {where}")
            task.sense(body.heading())
            task.sense(body.odometry())
            if body.steps % STEPS_PER_FIX == 0:
                task.sense(body.fix())

    def finish(self, claimed_done: bool) -> bool:
        success = claimed_done and has_arrived(self.task, *self.body.pose[:2])
        self.rewards = [-self.body.surfacings - self.task.model.penalty * (not success)]
        return success

    def metrics(self) -> dict[str, float]:
        return {
            "localizations": float(self.body.surfacings),
            "collisions": float(self.body.groundings),
            "lane_surfacings": float(self.body.lane_surfacings),
            "sim_seconds": self.body.seconds,
        }
