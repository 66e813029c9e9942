"""The baseline of "When to Localize?": a fixed number of moves, then a fix."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.budget import Budget
from ..core.model import Model
from ..core.particles import Particles
from ..core.planner import ActionValue, Decision, Planner
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..jit.kernel import precompile
from ..sampling.sampler import Sampler

_ACTIONS = ("move", "localize")


@dataclass(frozen=True)
class PeriodicSettings(Settings):
    moves: int = setting(3, "Moves between two fixes", at_least=1, search=(1, 30))
    legal_only: bool = setting(
        False, "Put off an action that is not legal, such as a fix in a lane"
    )


class Periodic(Planner[PeriodicSettings]):
    name = "periodic"
    settings_type = PeriodicSettings

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._sampler = Sampler(model)
        self._move, self._localize = (float(model.actions.names.index(one)) for one in _ACTIONS)
        self._moves = 0
        precompile(Sampler.is_legal, self._sampler, np.zeros(1), np.zeros(1))

    @classmethod
    def unmet_needs(cls, model: Model | type[Model]) -> list[str]:
        fits = set(_ACTIONS) <= set(model.actions.names)
        return [] if fits else ["actions named move and localize"]

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        self._check_belief(belief)
        action, other = self._move, self._localize
        if self._moves >= self.settings.moves:
            action, other = other, action
        if self.settings.legal_only:
            with self._sampler.naming_faults():
                if not self._sampler.is_legal(belief.thinned(1)[0], np.array([action])):
                    action = other
        only = ActionValue(np.array([[action]]), math.nan, 0, 1.0)
        return Decision(only.actions, math.nan, (only,), 0, 0.0)

    def observe(self, action: Floats, observation: Floats | None) -> None:
        self._moves = 0 if action[0] == self._localize else self._moves + 1
