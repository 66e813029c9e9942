"""The contracts of simulation: a world that holds the truth, and the scenario that draws one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar

from ..core.errors import PlannerError
from ..core.rng import Rng
from ..core.settings import Settings
from .mission import MissionResult
from .records import Command
from .task import Task

Sense = Callable[[Any], None]


class World(ABC):
    """A `Robot` in the planner's own process. The task learns of it only by `sense`."""

    def __init__(self, sense: Sense) -> None:
        self.sense = sense

    @cached_property
    def rewards(self) -> list[float]:
        """Append one for each step. Their discounted sum is the episode's return."""
        return []

    @abstractmethod
    def perform(self, command: Command) -> None:
        """Let the command's time pass, and sense on the way. A `PlannerError` ends the mission."""

    def interruption(self) -> PlannerError | None:
        return None

    def halt(self) -> None:  # noqa: B027
        """Time stands still between commands, so by default there is nothing to stop."""

    @abstractmethod
    def score(self, result: MissionResult) -> Mapping[str, Any]:
        """By the truth: `success`, if there is a goal, and any numbers to report by name."""


class Scenario(ABC):
    """How `evaluate` and `demo` run a task. It is made with no arguments, then given `settings`."""

    settings: Any  # the task's, filled from `problem.KEY`
    # Name a type to take `simulator.KEY`. Only the keys that were given are then in the mapping.
    simulator_settings_type: ClassVar[type[Settings] | None] = None
    simulator_overrides: Mapping[str, Any] = MappingProxyType({})
    _problem: Any

    def make_task(self, rng: Rng) -> Any:
        """The task that names this scenario, with its settings."""
        return self._problem.make_task(rng)

    @abstractmethod
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        """Both drawn anew. The world has given its first readings."""

    def draw(self, world: Any, axes: Any) -> None:
        """Optional: draw the world as it is now on Matplotlib's axes, for `demo`."""
        raise NotImplementedError
