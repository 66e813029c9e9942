"""Reference-based sparse sampling: Algorithm 3 of the ROP-RAS3 paper, whose error has a bound."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..belief.particle_filter import reweighted
from ..core.arrays import Floats, Mask
from ..core.budget import Budget
from ..core.errors import ErrorCode, PlannerError
from ..core.model import TO_GOAL, Model
from ..core.particles import Particles, systematic_indices
from ..core.planner import ActionValue, Decision, Planner
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..jit.kernel import kernel, precompile
from ..jit.vectors import copy_into
from ..sampling.sampler import Sampler
from .tree_search.rop_ras3 import default_eta, eta_setting


@dataclass(frozen=True)
class RbssSettings(Settings):
    depth: int = setting(2, "D: macro-actions to look ahead", at_least=1, at_most=20)
    actions: int = setting(8, "C_A: draws from the reference policy", at_least=1, at_most=10**6)
    particles: int = setting(16, "C_S: states in a belief", at_least=1, at_most=10**6)
    eta: float | None = eta_setting()


class _CutShortError(Exception):
    pass


class Rbss(Planner[RbssSettings]):
    """Its work grows as (actions x particles) to the depth. It deepens while the budget lasts."""

    name = "rbss"
    settings_type = RbssSettings
    needs = ("log_likelihood",)

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._sampler = sampler = Sampler(model)
        self._eta = self.settings.eta or default_eta(sampler)
        row, rows = np.zeros(1), np.zeros((1, 1))
        precompile(Rng.choose, self.rng, row)
        precompile(Rng.random, self.rng)
        precompile(Sampler.draw_macro_action, sampler, row, 0, self.rng, rows)
        precompile(_advance, sampler, rows, rows, self.rng)
        precompile(_log_likelihoods, sampler, rows, rows[None], rows)
        precompile(_leaf_values, sampler, rows)

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        self._check_belief(belief)
        started, count, self._estimates = time.perf_counter(), self.settings.particles, 0
        deadline, most = started + (budget.seconds or math.inf), budget.simulations or math.inf
        self._must_stop = lambda: (
            time.perf_counter() > deadline
            or self._estimates >= most
            or bool(canceled and canceled())
        )
        states = belief.states[systematic_indices(belief.weights, count, self.rng.random())]
        return self._decide(states, started)

    def _decide(self, states: Floats, started: float) -> Decision:
        weights, reached = np.full(len(states), 1 / len(states)), 0
        with self._sampler.naming_faults():
            macros, draws = self._draw(states, weights)
            if not macros:
                raise PlannerError(
                    ErrorCode.NO_PROGRESS, "the model offered no action at this belief"
                )
            with contextlib.suppress(_CutShortError):
                for depth in range(1, self.settings.depth + 1):
                    values = np.array([self._q(states, weights, one, depth) for one in macros])
                    reached = depth
        value = self._soft_mean(values, draws)
        chances = draws / draws.sum() * np.exp(self._eta * (values - value))
        candidates = tuple(
            map(ActionValue, macros, values.tolist(), draws.tolist(), chances.tolist())
        )
        seconds, best = time.perf_counter() - started, macros[int(chances.argmax())]
        return Decision(best, value, candidates, self._estimates, seconds, {"depth": reached})

    def _draw(self, states: Floats, weights: Floats) -> tuple[list[Floats], np.ndarray]:
        """Distinct macro-actions, and how often each was drawn. Sources are drawn by weight."""
        actions = np.zeros((self.model.max_macro_length, self.model.actions.size))
        drawn: dict[bytes, list[Floats]] = {}
        cumulative = weights.cumsum()
        for _ in range(self.settings.actions):
            source = states[self.rng.choose(cumulative)]
            if length := self._sampler.draw_macro_action(source, TO_GOAL, self.rng, actions):
                drawn.setdefault(actions[:length].tobytes(), []).append(actions[:length].copy())
        return [same[0] for same in drawn.values()], np.array([*map(len, drawn.values())])

    def _soft_mean(self, values: Floats, draws: np.ndarray) -> float:
        peak = float(values.max())  # by hand: SciPy's logsumexp takes a third of the search
        mean = draws @ np.exp(self._eta * (values - peak)) / draws.sum()
        return peak + math.log(mean) / self._eta

    def _value(self, states: Floats, weights: Floats, depth: int) -> float:
        if self._must_stop():
            raise _CutShortError
        macros, draws = self._draw(states, weights)
        if not macros:
            return float(weights @ _leaf_values(self._sampler, states))
        values = np.array([self._q(states, weights, macro, depth) for macro in macros])
        return self._soft_mean(values, draws)

    def _q(self, states: Floats, weights: Floats, macro: Floats, depth: int) -> float:
        self._estimates += 1
        visited, seen, rewards, goes_on = _advance(self._sampler, states, macro, self.rng)
        now, discount = float(weights @ rewards), self._sampler.discount ** len(macro)
        goes_on &= weights > 0
        visited, seen, weights = visited[goes_on], seen[goes_on], weights[goes_on]
        ends, ahead = visited[:, -1].copy(), 0.0
        if depth == 1 or not len(ends):
            return now + discount * float(weights @ _leaf_values(self._sampler, ends))
        sights, kinds = np.unique(seen, axis=0, return_inverse=True)
        for sight, chance in zip(sights, np.bincount(kinds.ravel(), weights), strict=True):
            posterior = reweighted(weights, _log_likelihoods(self._sampler, macro, visited, sight))
            if posterior is None:
                raise ValueError("log_likelihood() rules out an observation that step() drew")
            ahead += chance * self._value(ends, posterior, depth - 1)
        return now + discount * ahead


@kernel
def _advance(
    sampler: Sampler, states: Floats, macro: Floats, rng: Rng
) -> tuple[Floats, Floats, Floats, Mask]:
    """[particle, step] states and observations; discounted rewards; and which runs go on."""
    visited = np.zeros((len(states), len(macro), states.shape[1]))
    seen = np.zeros((len(states), len(macro), len(sampler.scratch_observation)))
    rewards, goes_on = np.zeros(len(states)), np.ones(len(states), np.bool_)
    state = sampler.scratch_states[0]
    for one in range(len(states)):
        copy_into(state, states[one])
        for step in range(len(macro)):
            reward, ends = sampler.step(
                state, macro[step], rng, visited[one, step], seen[one, step]
            )
            copy_into(state, visited[one, step])
            rewards[one] += sampler.discount**step * reward
            if ends:
                goes_on[one] = False
                break
    return visited, seen, rewards, goes_on


@kernel
def _log_likelihoods(sampler: Sampler, macro: Floats, visited: Floats, sight: Floats) -> Floats:
    logs = np.zeros(len(visited))
    for one, step in np.ndindex(visited.shape[:2]):
        logs[one] += sampler.log_likelihood(macro[step], visited[one, step], sight[step])
    return logs


@kernel
def _leaf_values(sampler: Sampler, states: Floats) -> Floats:
    values = np.zeros(len(states))
    if sampler.has_leaf_value and not sampler.has_leaf_test:
        for one in range(len(states)):
            values[one] = sampler.leaf_value(states[one])
    return values
