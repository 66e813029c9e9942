"""A truck whose true load only the simulator knows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats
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
from ..planning.unloading import cost_of


@dataclass(frozen=True)
class TruckSimulatorSettings(PacedSettings):
    masses: tuple[float, ...] | None = setting(
        None,
        "Of the left column from the floor up, then the right; unset, drawn",
        "kg",
        length=bay.ROWS * bay.COLUMNS,
        at_least=0.5,
        at_most=100,
    )


class TruckBody:
    motion_command_age = 0.0  # a macro-action ends by itself

    def __init__(self, settings: TruckSimulatorSettings, rng: Rng) -> None:
        self._bay, self._rng = bay.Bay(), rng.generator()
        given = settings.masses
        self._masses = bay.draw_masses(self._rng) if given is None else np.array(given)
        self._boxes, self.steps = bay.full_load(), 0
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
        return int(bay.have_fallen(self._boxes).sum())

    def start(self, action: int) -> None:
        self._running = action, self._bay.steps(self._boxes, self._masses, action, self._rng)

    def step(self) -> None:
        self.steps, self.outcome = self.steps + 1, None
        if self._running and next(self._running[1], "ended") == "ended":
            action, self._running, self._boxes = self._running[0], None, self._bay.boxes()
            seen = bay.sight_of(self._boxes) if bay.are_left(self._boxes).any() else GOAL
            has_ended = seen in (GOAL, bay.FALLEN_SIGHT)
            self.outcome = Outcome(np.array([float(action)]), np.array([float(seen)]), has_ended)


def tally(boxes: Floats) -> dict[str, float]:
    return {
        "unloaded": int((~bay.are_left(boxes)).sum()),
        "fallen": int(bay.have_fallen(boxes).sum()),
    }


class TruckWorld(WatchedWorld):
    def __init__(self, sense: Sense, rng: Rng) -> None:
        super().__init__(sense)
        self.body = TruckBody(TruckSimulatorSettings(), rng)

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
        is_empty = not bay.are_left(self.body.boxes).any()
        return {"success": result.succeeded and is_empty, **tally(self.body.boxes)}


class TruckScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        task = self.make_task(task_rng)
        return task, TruckWorld(task.sense, world_rng)
