"""CC-POMCP's randomised policy: the mixture of actions that spends a budget best."""

import numpy as np

from ...core.arrays import Floats


def best_mixture(values: Floats, costs: Floats, budget: Floats) -> Floats | None:
    """The chances of highest mean value whose mean costs keep the budget, or None if none do.

    `costs` has a row for each action.
    """
    best = int(values.argmax())
    if (costs[best] <= budget).all():
        return np.eye(len(values))[best]
    if len(budget) == 1:
        return _best_pair(values, costs[:, 0] - budget[0])
    advantages = (values - values[best]) / (np.ptp(values) or 1.0)
    return _solve(-advantages, _excesses(costs, budget), len(values))


def least_excess_mixture(costs: Floats, budget: Floats) -> Floats:
    """The chances whose worst cost exceeds the budget least."""
    if len(budget) == 1:
        return np.eye(len(costs))[costs.argmin()]
    excesses = _excesses(costs, budget)
    # One more variable, the worst excess, which is all that is minimised.
    with_worst = np.column_stack([excesses, -np.ones(len(excesses))])
    mixture = _solve(np.append(np.zeros(len(costs)), 1.0), with_worst, len(costs))
    return np.eye(len(costs))[excesses.max(axis=0).argmin()] if mixture is None else mixture


def nearest_mixture(costs: Floats, budget: Floats, weights: Floats) -> Floats:
    """The paper's: the chances whose costs are least far from the budget, either way."""
    excesses, count = (weights * (costs - budget)).T, len(costs)
    if len(budget) == 1:
        low, high = int(costs.argmin()), int(costs.argmax())
        if excesses[0, low] < 0.0 < excesses[0, high]:
            return _spending_all(excesses[0], low, high)
        return np.eye(count)[high if excesses[0, high] <= 0.0 else low]
    # One more variable for each cost, its distance from the budget.
    distances = np.vstack([-np.eye(len(budget))] * 2)
    signed = np.vstack([excesses, -excesses]) / (np.abs(excesses).max() or 1.0)
    objective = np.append(np.zeros(count), np.ones(len(budget)))
    mixture = _solve(objective, np.hstack([signed, distances]), count)
    return np.eye(count)[np.abs(excesses).sum(axis=0).argmin()] if mixture is None else mixture


def _best_pair(values: Floats, excesses: Floats) -> Floats | None:
    """With one cost, the best mixture has one action within the budget and at most one over it."""
    within, over = np.flatnonzero(excesses <= 0.0), np.flatnonzero(excesses > 0.0)
    if not len(within):
        return None
    shares = excesses[within, None] / (excesses[within, None] - excesses[over])
    gains = shares * (values[over] - values[within, None])
    low, high = np.unravel_index((values[within, None] + gains.clip(min=0.0)).argmax(), gains.shape)
    if gains[low, high] <= 0.0:
        return np.eye(len(values))[within[low]]
    return _spending_all(excesses, int(within[low]), int(over[high]))


def _spending_all(excesses: Floats, within: int, over: int) -> Floats:
    chances = np.zeros(len(excesses))
    chances[[within, over]] = excesses[over], -excesses[within]
    return chances / chances.sum()


def _excesses(costs: Floats, budget: Floats) -> Floats:
    """A row for each cost, as shares of its limit: the programme's tolerances are absolute."""
    scales = np.where(budget > 0, budget, costs.max(axis=0))
    return ((costs - budget) / np.where(scales > 0, scales, 1.0)).T


def _solve(objective: Floats, excesses: Floats, actions: int) -> Floats | None:
    from scipy.optimize import linprog  # 20 MB and 0.2 s that other solvers need not pay

    is_chance = np.arange(len(objective)) < actions
    solved = linprog(objective, excesses, np.zeros(len(excesses)), [is_chance], [1.0])
    if not solved.success:
        return None
    chances = solved.x[:actions].clip(min=0.0)
    return chances / chances.sum()
