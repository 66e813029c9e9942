"""The simulated arm as a world, which scores a run by the truth."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....core.rng import Rng
from ....nodes.simulation.bullet_arm import TrajectoryWorld
from ....tasks.mission import MissionResult
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..planning.shapes import PartSettings
from ..settings import ARMS, InsertionSettings
from .body import ArmBody
from .settings import ArmSimulatorSettings

_SEATED = 0.0005  # m beyond the play in the pocket, and above its floor
_NOT_OF_A_WORLD = {"arm": "set problem.urdf", "speed": "use --speed", "seed": "use --seed"}


def seat_error(plug: Floats, parts: PartSettings) -> Floats:
    return np.abs(plug + np.array([0, 0, parts.pocket_depth]))


def is_seated(plug: Floats, settings: ArmSimulatorSettings) -> bool:
    allowed = _SEATED + settings.clearance * np.array([1, 1, 0])
    return settings.socket == "pocket" and bool((seat_error(plug, settings) <= allowed).all())


def given_to_simulator(problem: InsertionSettings, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The arm and the parts are as the problem has them, unless `simulator.KEY` says otherwise."""
    for key, advice in _NOT_OF_A_WORLD.items():
        if key in overrides:
            raise setting_error(f"simulator.{key} is for arm_simulator_node alone: {advice}")
    shared = ["uncertainty", "plug_length", *(one.name for one in dataclasses.fields(PartSettings))]
    arm = problem.urdf if problem.urdf in ARMS else "kuka"
    return {"arm": arm, **{name: getattr(problem, name) for name in shared}, **overrides}


class ArmWorld(TrajectoryWorld):
    body: ArmBody

    def __init__(self, sense: Sense, settings: ArmSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense, ArmBody(settings, rng))
        self.settings = settings

    def score(self, result: MissionResult) -> dict[str, Any]:
        body, is_in = self.body, is_seated(self.body.plug, self.settings)
        self.rewards = [-body.seconds]
        return {
            "success": result.succeeded and is_in and not body.collisions,
            "false_success": result.succeeded and not is_in,
            "peak_force": body.peak_force,
            "final_force": np.linalg.norm(body.force),
        }


class InsertionScenario(Scenario):
    simulator_settings_type = ArmSimulatorSettings

    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        given = given_to_simulator(self.settings, self.simulator_overrides)
        settings = ArmSimulatorSettings.from_mapping(given, "simulator.")
        task = self.make_task(task_rng)
        return task, ArmWorld(task.sense, settings, world_rng)
