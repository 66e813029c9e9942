"""The world of a task that has no simulator: its own model."""

from typing import Any

import numpy as np

from ..core.errors import model_error
from ..core.model import Model, provides
from ..core.rng import Rng
from ..sampling.sampler import Sampler
from .mission import MissionResult
from .records import Command, ModelAction, Outcome, Wait
from .task import Task
from .world import Scenario, Sense, World


class ModelScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        task = self.make_task(task_rng)
        return task, ModelWorld(task.sense, task.model, world_rng)


class ModelWorld(World):
    def __init__(self, sense: Sense, model: Model, rng: Rng) -> None:
        super().__init__(sense)
        self._model, self._sampler, self._rng = model, Sampler(model), rng
        self._state = np.zeros(model.state_size)
        self._costs = np.zeros(self._sampler.cost_count)
        with self._sampler.naming_faults():
            self._sampler.draw_initial_states(rng, self._state[None])

    def perform(self, command: Command) -> None:
        if isinstance(command, Wait):
            return
        if not isinstance(command, ModelAction):
            kind = type(command).__name__
            raise model_error(f"no simulator is known for a {kind}: give the task a `scenario`")
        state, observation = self._state.copy(), np.zeros(self._model.observation_size)
        with self._sampler.naming_faults():
            reward, terminal = self._sampler.step(
                state, command.action, self._rng, self._state, observation
            )
            if len(self._costs):
                costs = np.zeros(len(self._costs))
                self._sampler.costs(state, command.action, self._state, costs)
                self._costs += self._sampler.cost_discount ** len(self.rewards) * costs
        self.rewards.append(reward)
        self.sense(Outcome(command.action, observation, terminal))

    def score(self, result: MissionResult) -> dict[str, Any]:
        if not provides(self._model, "is_success"):
            return self._metrics()
        with self._sampler.naming_faults():
            success = result.succeeded and bool(self._model.is_success(self._state))
        return self._metrics() | {"success": success}

    def _metrics(self) -> dict[str, float]:
        """The model's own, and each cost, summed as its limit means it."""
        with self._sampler.naming_faults():
            own = {name: float(one) for name, one in self._model.metrics(self._state).items()}
            if not np.isfinite(list(own.values())).all():
                raise ValueError(f"metrics() gave NaN or infinity: {own}")
        if len(self._costs) == 1:
            return own | {"cost": float(self._costs[0])}
        return own | {f"cost_{index}": float(total) for index, total in enumerate(self._costs)}
