"""Bayes' rule for a goal model: the beliefs into which observations split an action's outcomes."""

import numpy as np

from ..core.arrays import Floats, Integers
from ..jit.kernel import kernel


@kernel
def split(
    states: Integers, observations: Integers, weights: Floats
) -> tuple[Integers, Floats, Integers, Integers, Floats]:
    """The beliefs' states and weights end to end, their bounds, observations and chances."""
    order = np.argsort(states, kind="mergesort")
    order = order[np.argsort(observations[order], kind="mergesort")]
    merged, shares = np.empty(len(order), np.int64), np.zeros(len(order))
    bounds, seen = np.empty(len(order) + 1, np.int64), np.empty(len(order), np.int64)
    chances, used, groups = np.zeros(len(order)), 0, 0
    for row in order:
        is_new_group = groups == 0 or observations[row] != seen[groups - 1]
        if is_new_group:
            bounds[groups], seen[groups] = used, observations[row]
            groups += 1
        if is_new_group or states[row] != merged[used - 1]:
            merged[used] = states[row]
            used += 1
        weight = max(weights[row], 1e-300)  # an outcome that can happen must not underflow
        shares[used - 1] += weight
        chances[groups - 1] += weight
    bounds[groups] = used
    for group in range(groups):
        for index in range(bounds[group], bounds[group + 1]):
            shares[index] /= chances[group]
    return merged[:used], shares[:used], bounds[: groups + 1], seen[:groups], chances[:groups]
