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
    advantages = (values - values[best]) / (np.ptp(values) or 1.0)
    return _solve(-advantages, _excesses(costs, budget), len(values))


def least_excess_mixture(costs: Floats, budget: Floats) -> Floats:
    """The chances whose worst cost exceeds the budget least."""
    excesses = _excesses(costs, budget)
    # One more variable, the worst excess, which is all that is minimised.
    with_worst = np.column_stack([excesses, -np.ones(len(excesses))])
    mixture = _solve(np.append(np.zeros(len(costs)), 1.0), with_worst, len(costs))
    return np.eye(len(costs))[excesses.max(axis=0).argmin()] if mixture is None else mixture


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
