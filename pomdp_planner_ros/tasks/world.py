"""Simulated robots that run in the planner's own process."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..core.errors import PlannerError, model_error
from ..core.model import provides
from ..core.rng import Rng
from ..sampling.sampler import Sampler
from .records import Command, ModelAction, Outcome
from .task import Task


class World(ABC):
    """A `Robot` that holds the true state, gives the task only readings, and keeps the score."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.rewards: list[float] = []
        self.on_step: Callable[[], None] = lambda: None  # for a recorder

    @abstractmethod
    def perform(self, command: Command) -> None: ...

    def interruption(self) -> PlannerError | None:
        return None

    def halt(self) -> None:  # noqa: B027
        """Nothing moves between commands."""

    @abstractmethod
    def finish(self, claimed_done: bool) -> bool | None:
        """Close the score. Whether the goal was truly reached; None for a problem without one."""

    def metrics(self) -> dict[str, float]:
        return {}


class ModelWorld(World):
    """The task's own model plays the world."""

    def __init__(self, task: Task, rng: Rng) -> None:
        super().__init__(task)
        self._sampler, self._rng = Sampler(task.model), rng
        self._state = np.zeros(task.model.state_size)
        self._costs = np.zeros(self._sampler.cost_count)
        with self._sampler.naming_faults():
            self._sampler.draw_initial_states(rng, self._state[None])

    def perform(self, command: Command) -> None:
        if not isinstance(command, ModelAction):
            raise model_error(
                f"no simulator is known for the commands of {type(self.task).__name__}"
            )
        state, observation = self._state.copy(), np.zeros(self.task.model.observation_size)
        with self._sampler.naming_faults():
            reward, terminal = self._sampler.step(
                state, command.action, self._rng, self._state, observation
            )
            if len(self._costs):
                costs = np.zeros(len(self._costs))
                self._sampler.costs(state, command.action, self._state, costs)
                self._costs += self._sampler.cost_discount ** len(self.rewards) * costs
        self.rewards.append(reward)
        self.task.sense(Outcome(command.action, observation, terminal))

    def finish(self, claimed_done: bool) -> bool | None:
        if not provides(self.task.model, "is_success"):
            return None
        with self._sampler.naming_faults():
            return claimed_done and bool(self.task.model.is_success(self._state))

    def metrics(self) -> dict[str, float]:
        """The model's own, and each cost, summed as its limit means it."""
        with self._sampler.naming_faults():
            own = {name: float(one) for name, one in self.task.model.metrics(self._state).items()}
            if not np.isfinite(list(own.values())).all():
                raise ValueError(f"metrics() gave NaN or infinity: {own}")
        if len(self._costs) == 1:
            return own | {"cost": float(self._costs[0])}
        return own | {f"cost_{index}": float(total) for index, total in enumerate(self._costs)}
