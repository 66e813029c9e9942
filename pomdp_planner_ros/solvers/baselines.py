"""Baselines that keep a belief but do not plan over it."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.budget import Budget
from ..core.errors import ErrorCode, PlannerError
from ..core.model import Model
from ..core.particles import Particles
from ..core.planner import ActionValue, Decision, Planner
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..jit.kernel import precompile
from ..sampling.sampler import Sampler
from ..sampling.survey import reward_span
from .tree_search.heuristics import ENTROPY_SAMPLE, HEURISTICS, choose_target
from .tree_search.macro_walk import shared_hints
from .tree_search.rop_ras3 import ReferenceSearch, RopRas3, RopRas3Settings
from .tree_search.search import TreeSettings

_ATTEMPTS = 100
_NEARLY_GREEDY = 1e4  # eta times the span of rewards at which the backup is all but a maximum


@dataclass(frozen=True)
class ReferencePolicySettings(Settings):
    heuristic: str = setting(
        "dynamic", "How it chooses where to head", choices=tuple(HEURISTICS), search=True
    )


class ReferencePolicy(Planner[ReferencePolicySettings]):
    """One draw from ROP-RAS3's reference policy, with no search: the paper's B-VAMP."""

    name = "reference-policy"
    settings_type = ReferencePolicySettings
    needs = ("sample_macro_action",)

    @classmethod
    def _own_hints(cls, by_solver: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
        """It heads where the search beside it does."""
        return shared_hints(cls, by_solver)

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._sampler = Sampler(model)
        rows, vector = np.zeros((1, 1)), np.zeros(1)
        precompile(Rng.choose, self.rng, vector)
        precompile(choose_target, 0, rows, vector, self.rng)
        precompile(Sampler.draw_macro_action, self._sampler, vector, 0, self.rng, rows)

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        started = time.perf_counter()
        self._check_belief(belief)
        sampler, heuristic = self._sampler, HEURISTICS[self.settings.heuristic]
        cumulative = np.cumsum(belief.weights)
        actions = np.zeros((self.model.max_macro_length, self.model.actions.size))
        for _ in range(_ATTEMPTS):
            sample = belief.states[[self.rng.choose(cumulative) for _ in range(ENTROPY_SAMPLE)]]
            target = choose_target(heuristic, sample, sampler.state_resolution, self.rng)
            with sampler.naming_faults():
                length = sampler.draw_macro_action(sample[0], target, self.rng, actions)
            if length:
                only = ActionValue(actions[:length], math.nan, 0, 1.0)
                return Decision(only.actions, math.nan, (only,), 0, time.perf_counter() - started)
        raise PlannerError(ErrorCode.NO_PROGRESS, "the model offered no action at this belief")


class MostLikelyState(ReferenceSearch[TreeSettings]):
    """A localiser and a path follower: it trusts the likeliest state and heads for the goal.

    It has ROP-RAS3's filter, motion planner, motion noise and budget, and takes the best of the
    paths that it tries. Its leaf values and reference policy are those of a state without doubt.
    """

    name = "most-likely-state"
    settings_type = TreeSettings

    def _constants(self) -> RopRas3Settings:
        hints = self.model.solver_hints.get(RopRas3.name, {})
        eta = _NEARLY_GREEDY / reward_span(self._sampler)
        return RopRas3Settings(**{**hints, **vars(self.settings), "heuristic": "goal", "eta": eta})

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        self._check_belief(belief)
        return super().plan(Particles([self.model.most_likely_state(belief)]), budget, canceled)
