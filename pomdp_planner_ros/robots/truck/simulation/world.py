"""A truck whose true load only the simulator knows."""

import gc
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....core.goal_model import GOAL
from ....core.rng import Rng
from ....core.settings import setting
from ....nodes.simulation.settings import PacedSettings
from ....nodes.simulation.watched_world import WatchedWorld
from ....tasks.mission import MissionResult
from ....tasks.records import Command, ModelAction, Outcome, Wait
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..planning import bay
from ..planning.layout import (
    FALLEN_SIGHT,
    LOADS,
    Layout,
    are_left,
    draw_layout,
    layout_setting,
)
from ..planning.unloading import TruckSettings, cost_of


@dataclass(frozen=True)
class TruckSimulatorSettings(PacedSettings):
    masses: tuple[float, ...] | None = setting(
        None,
        "Of each stack from the floor up, the leftmost first; unset, drawn",
        "kg",
        at_least=0.5,
        at_most=100,
    )
    load: str | None = setting(
        None,
        f"As the planner's problem.load; unset, {TruckSettings.load}, or columns with masses",
        choices=LOADS,
    )
    layout: int = layout_setting()


class TruckBody:
    motion_command_age = 0.0  # a macro-action ends by itself

    def __init__(self, settings: TruckSimulatorSettings, rng: Rng) -> None:
        given = settings.masses
        load = settings.load or (TruckSettings.load if given is None else "columns")
        self.layout = layout = draw_layout(load, settings.layout)
        if given is not None and len(given) != len(layout.places):
            raise setting_error(f"masses must hold {len(layout.places)} numbers, one for each box")
        self._bay, self._rng = bay.Bay(layout), rng.generator()
        self._masses = layout.draw_masses(self._rng) if given is None else np.array(given)
        self._boxes, self.steps = layout.places, 0
        self._running: tuple[int, Iterator[None]] | None = None
        self.outcome: Outcome | None = None  # of the macro-action that the last step ended

    @property
    def seconds(self) -> float:
        return self.steps * bay.STEP_SECONDS

    @property
    def is_busy(self) -> bool:
        return self._running is not None

    @property
    def boxes(self) -> Floats:
        return self._bay.boxes() if self._running else self._boxes

    @property
    def collisions(self) -> int:
        """Fallen boxes."""
        return int(self.layout.have_fallen(self._boxes).sum())

    def start(self, action: int) -> None:
        self._running = action, self._bay.steps(self._boxes, self._masses, action, self._rng)

    def step(self) -> None:
        self.steps, self.outcome = self.steps + 1, None
        if self._running and next(self._running[1], "ended") == "ended":
            action, self._running, self._boxes = self._running[0], None, self._bay.boxes()
            seen = self.layout.sight_of(self._boxes) if are_left(self._boxes).any() else GOAL
            has_ended = seen in (GOAL, FALLEN_SIGHT)
            self.outcome = Outcome(np.array([float(action)]), np.array([float(seen)]), has_ended)


def tally(layout: Layout, boxes: Floats) -> dict[str, float]:
    return {
        "unloaded": int((~are_left(boxes)).sum()),
        "fallen": int(layout.have_fallen(boxes).sum()),
    }


class TruckWorld(WatchedWorld):
    def __init__(self, sense: Sense, settings: TruckSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense)
        self.body = TruckBody(settings, rng)

    def perform(self, command: Command) -> None:
        if isinstance(command, Wait):  # the load is at rest between macro-actions
            return
        assert isinstance(command, ModelAction)
        self.body.start(action := int(command.action[0]))
        self.rewards.append(-cost_of(action))
        while self.body.is_busy:
            self.body.step()
            self.on_step()
        assert self.body.outcome is not None
        self.sense(self.body.outcome)

    def score(self, result: MissionResult) -> dict[str, Any]:
        layout, boxes = self.body.layout, self.body.boxes
        return {"success": result.succeeded and not are_left(boxes).any(), **tally(layout, boxes)}


class TruckScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        gc.collect()  # the last episode's pybullet worlds hold 35 MB each, which Python cannot see
        task = self.make_task(task_rng)
        settings = TruckSimulatorSettings(load=task.settings.load, layout=task.settings.layout)
        return task, TruckWorld(task.sense, settings, world_rng)
