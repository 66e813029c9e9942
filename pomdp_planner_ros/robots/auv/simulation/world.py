"""The simulated AUV in the planner's own process, for evaluation."""

import contextlib
import dataclasses
import math
from typing import Any

from ....core.errors import ErrorCode, PlannerError, setting_error
from ....core.rng import Rng
from ....nodes.simulation.watched_world import WatchedWorld
from ....tasks.mission import MissionResult
from ....tasks.records import Command, Twist, Wait
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..advisories import drift_advisories, drift_scale
from ..settings import SeaSettings
from ..task import AuvTask
from .body import AuvBody
from .instruments import STEP_SECONDS, STEPS_PER_FIX
from .settings import AuvSimulatorSettings

_WARM_UP = 8.0  # s at the surface before the goal, for a first fix
_OF_THE_NODE = {  # settings that an episode would ignore
    "speed": "the vehicle's is problem.speed, and demo's pace is --speed",
    "seed": "use --seed",
    "ned": "it changes only the frames of messages",
}


def sea_of(settings: SeaSettings) -> dict[str, Any]:
    """The simulator's settings for the sea that a task with these expects."""
    return {one.name: getattr(settings, one.name) for one in dataclasses.fields(SeaSettings)}


class AuvWorld(WatchedWorld):
    def __init__(self, sense: Sense, settings: AuvSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense)
        self.body = AuvBody(settings, rng)
        self.perform(Twist(0.0, 0.0, _WARM_UP))

    def judge_by(self, task: AuvTask) -> None:
        """Its model has the goal, the cost of a voyage that fails, and the risk that it reports."""
        self._task = task

    def await_belief(self) -> None:
        """As an operator would, since outliers may put off the first fixes' agreement."""
        while self.body.seconds < self._task.settings.fix_timeout:
            with contextlib.suppress(PlannerError):
                self._task.reckoner.estimate()
                return
            self.perform(Twist(0.0, 0.0, 1.0))

    def is_at_goal(self, x: float, y: float) -> bool:
        """Within its tolerance, or else within a cell's length of the middle of its cell."""
        orders, tolerance = self._task.model.orders, self._task.settings.goal_tolerance
        if tolerance is not None:
            return math.dist((x, y), orders.goal) <= tolerance
        chart = orders.route.chart
        return math.dist((x, y), chart.centres[orders.route.cells[-1]]) <= chart.cell

    def perform(self, command: Command) -> None:
        if isinstance(command, Wait):
            command = Twist(0.0, 0.0, command.seconds)
        assert isinstance(command, Twist)
        body, instruments = self.body, self.body.instruments
        for step in range(max(round(command.seconds / STEP_SECONDS), 1)):
            if step % STEPS_PER_FIX == 0:
                body.command(command.speed, command.turn_rate, command.climb)
            body.step()
            self.on_step()
            if body.collisions:
                deed = "ran aground" if body.groundings else "surfaced in a shipping lane"
                where = f"({body.pose[0]:.0f}, {body.pose[1]:.0f})"
                raise PlannerError(ErrorCode.COLLISION, f"the vehicle {deed} at {where}")
            if heading := instruments.heading():
                self.sense(heading)
            self.sense(instruments.odometry())
            if body.steps % STEPS_PER_FIX == 0:
                self.sense(instruments.fix())

    def score(self, result: MissionResult) -> dict[str, Any]:
        success = result.succeeded and self.is_at_goal(*self.body.pose[:2])
        self.rewards = [-self.body.surfacings - self._task.model.penalty * (not success)]
        settings, reckoner = self._task.settings, self._task.reckoner
        return {
            "success": success,
            "localizations": float(self.body.surfacings),
            "collisions": float(self.body.groundings),
            "lane_surfacings": float(self.body.lane_surfacings),
            "sim_seconds": self.body.seconds,
            "reported_risk": self._task.first_risk,
            "drift_scale": drift_scale(reckoner.estimate_and_doubt()[1]),
            "drift_called_too_low": float(bool(drift_advisories(settings, reckoner))),
        }


class AuvScenario(Scenario):
    simulator_settings_type = AuvSimulatorSettings

    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        for key, advice in _OF_THE_NODE.items():
            if key in self.simulator_overrides:
                raise setting_error(f"simulator.{key} is for auv_simulator_node alone: {advice}")
        given = sea_of(self.settings) | dict(self.simulator_overrides)
        sea = AuvSimulatorSettings.from_mapping(given, "simulator.")
        task = self.make_task(task_rng)
        world = AuvWorld(task.sense, sea, world_rng)
        world.judge_by(task)
        world.await_belief()
        return task, world
