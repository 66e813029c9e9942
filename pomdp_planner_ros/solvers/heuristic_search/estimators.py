"""Quick estimates of each action's cost to go, which let a lazy search put off evaluating it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...belief.splitting import split
from ...core.arrays import Floats, Integers
from ...core.errors import ErrorCode, InputError, model_error
from ...core.goal_model import GOAL, Belief, GoalModel, writes
from ...core.particles import systematic_indices
from ...core.rng import Rng
from .heuristics import Heuristics
from .queries import Queries

ESTIMATORS = ("subsample", "qmdp", "model")
_NEEDS = {"model": "estimate_q", "qmdp": "state_q_values"}
_RAREST = 1e-15  # chance of a state, so that the counts of draws fit in 64 bits

# From a belief and the inflation to [action, column] values, or None if evaluating is as cheap.
Estimator = Callable[[Belief, float], Floats | None]


def choose_estimator(name: str | None, model: GoalModel) -> str:
    """The one named, if the model supports it, or without a name the best that it does."""
    offered = [one for one, method in _NEEDS.items() if writes(model, method)] + ["subsample"]
    if name and name not in offered:
        cause = f"the {name} estimator needs {_NEEDS[name]}, which {type(model).__name__} lacks"
        raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, cause)
    return name or offered[0]


def models_estimator(name: str, model: GoalModel, heuristics: Heuristics) -> Estimator:
    def estimate(belief: Belief, inflation: float) -> Floats:
        if name == "qmdp":
            values = belief.weights @ model.state_q_values(belief.states)
        else:
            values = np.asarray(model.estimate_q(belief), dtype=float)
        if values.shape != (len(model.actions.names),):
            raise model_error(f"{type(model).__name__}.{_NEEDS[name]}() must cover every action")
        return inflation * heuristics.checked(values, "an estimate")[:, None]

    return estimate


class Subsample:
    """Evaluates every action on the same few states of the belief."""

    def __init__(
        self, share: float, model: GoalModel, heuristics: Heuristics, queries: Queries, rng: Rng
    ) -> None:
        self._share, self._model, self._rng = share, model, rng
        self._heuristics, self._queries = heuristics, queries
        self._shuffler = rng.generator()

    def __call__(self, belief: Belief, inflation: float) -> Floats | None:
        heuristics, size = self._heuristics, len(belief.states)
        count = math.ceil(self._share * size)
        if heuristics.counts_hypotheses:
            values = self._of_hypotheses(belief.states, max(count, 2), inflation)
            return None if values is None else values[:, None]
        if count >= size:
            return self._without_sampling(belief)
        sample, offset = self._sample(belief, count)
        actions = range(len(self._model.actions.names))
        *outcomes, costs = zip(*(self._queries.outcomes(*sample, a) for a in actions), strict=True)
        if heuristics.is_additive:
            ahead = self._mean_heuristics(*outcomes)[:, None]
        else:
            ahead = np.array(list(map(self._looking_ahead, *outcomes)))
        return np.array(costs)[:, None] + inflation * np.maximum(ahead + offset, 0.0)

    def _without_sampling(self, belief: Belief) -> Floats | None:
        """No action costs less than the heuristic, so the search can stop at one that meets it."""
        if not self._heuristics.is_additive:
            return None
        return np.full((len(self._model.actions.names), 1), self._model.heuristic(belief))

    def _sample(self, belief: Belief, count: int) -> tuple[Belief, float]:
        """And its own error, which shows in its heuristic and is to be taken out."""
        drawn = systematic_indices(belief.weights, count, self._rng.random())
        chosen, repeats = np.unique(drawn, return_counts=True)
        sample = Belief(belief.states[chosen], repeats / count)
        if not self._heuristics.is_additive:
            return sample, 0.0
        return sample, self._model.heuristic(belief) - self._model.heuristic(sample)

    def _of_hypotheses(self, states: Integers, count: int, inflation: float) -> Floats | None:
        """An action that has never cost less than the best estimate needs no sample."""
        least = self._queries.cache.least_costs
        values, best = np.where(least < math.inf, least, 0.0), math.inf
        if count >= len(states):
            return values
        sample = np.sort(self._shuffler.choice(states, count, replace=False))
        for action in np.argsort(values, kind="stable").tolist():
            if values[action] < best:
                values[action] = self._of_action(sample, len(states), action, inflation)
                best = min(best, values[action])
        return values

    def _of_action(self, sample: Integers, size: int, action: int, inflation: float) -> float:
        """From a sample of `size` hypotheses."""
        count, each = len(sample), inflation * (self._model.hypothesis_cost or 0)
        _, seen, chances, cost = self._queries.outcomes(sample, np.full(count, 1 / count), action)
        return cost + each * false_hypotheses_left(seen, chances, count, size)

    def _mean_heuristics(
        self,
        states: Sequence[Integers],
        observations: Sequence[Integers],
        chances: Sequence[Floats],
    ) -> Floats:
        """For each action's outcomes, with one call of the model for all."""
        values = self._model.state_heuristic(np.concatenate(states))
        terms = np.concatenate(chances) * np.where(np.concatenate(observations) == GOAL, 0, values)
        return np.add.reduceat(terms, np.cumsum([0, *map(len, states[:-1])]))

    def _looking_ahead(self, states: Integers, observations: Integers, chances: Floats) -> Floats:
        merged, weights, bounds, seen, shares = split(states, observations, chances)
        values, _ = self._heuristics.of_beliefs(merged, weights, bounds)
        return shares[seen != GOAL] @ values[seen != GOAL]


class PublishedSubsample(Subsample):
    """As in the lazy paper's section 4.3: the sample is not corrected, and no action is skipped."""

    def _without_sampling(self, belief: Belief) -> None:
        return None

    def _sample(self, belief: Belief, count: int) -> tuple[Belief, float]:
        return drawn_until(belief, count, self._shuffler), 0.0

    def _of_hypotheses(self, states: Integers, count: int, inflation: float) -> Floats | None:
        if count >= len(states):
            return None
        sample = np.sort(self._shuffler.choice(states, count, replace=False))
        actions = range(len(self._model.actions.names))
        return np.array([self._of_action(sample, len(states), one, inflation) for one in actions])


def drawn_until(belief: Belief, support: int, rng: np.random.Generator) -> Belief:
    """The frequencies of draws from the belief, which end once they hold `support` states.

    Drawing one by one could wait for ever for a rare state. But if draws arrive as a Poisson
    process, each state's first arrival and its further count are independent of the others'.
    """
    weights = belief.weights.clip(min=_RAREST)
    arrivals = rng.exponential(1 / weights)
    chosen = np.sort(np.argpartition(arrivals, support - 1)[:support])
    counts = 1 + rng.poisson(weights[chosen] * (arrivals[chosen].max() - arrivals[chosen]))
    return Belief(belief.states[chosen], counts / counts.sum())


def false_hypotheses_left(observations: Integers, chances: Floats, drawn: int, size: int) -> float:
    """An unbiased estimate for `size` equally likely hypotheses, from `drawn` of them.

    That is size - 1 times the chance that two distinct ones look alike.
    """
    groups = drawn * split(observations, observations, chances)[4]
    return (size - 1) * max(float(groups @ (groups - 1)), 0.0) / (drawn * (drawn - 1))
