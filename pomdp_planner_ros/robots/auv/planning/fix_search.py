"""Where along a route to surface: dynamic programming over the places of fixes."""

import math

import numpy as np

from ....core.arrays import Floats, Integers
from ....jit.kernel import kernel
from ....jit.vectors import copy_into
from .drift import SIZE, X, Y, spread
from .forecast import UNLIKELY, Forecaster

# What a fix teaches depends on the dive before it, so a place keeps the best plan for each class
# of that dive's length: up to 1 move, 2, 4 and so on.
_CLASSES = 6
_LONGEST = 60  # moves, after which a dive ends at the first chance
_HOPELESS = 3.0  # surfacings' worth of risk, likewise
_LOOK_AHEAD, _FORESIGHT = 8, 0.2  # moves; surfacings for e times the variance after them
_BISECTIONS = 5
_LEAST_GAIN = 0.005  # of the budget, which one more surfacing must save
# Risk is taken only at a rate at which the whole budget would save so many surfacings. Otherwise
# later plans would take risks for trifles, and the first plan's report would be too low.
_LEAST_SAVING = 2.0


def fixes_within(
    forecaster: Forecaster, penalty: float, allowed: float, budget: float
) -> tuple[Integers, float]:
    """The fewest whose hazard is `allowed`, or else the safest, and the price of risk for them."""
    budget = max(budget, 1e-3)
    low = least = _LEAST_SAVING / budget
    high = 1 / (_LEAST_GAIN * budget)
    found = []
    for _ in range(_BISECTIONS):
        price = math.sqrt(low * high)
        fixes = best_fixes(forecaster, penalty + price)
        surfacings, hazard, _ = forecaster.outcomes_of(fixes)[0].sum(axis=0)
        if hazard <= allowed:
            found.append((surfacings + (penalty + least) * hazard, price, fixes))
        low, high = (low, price) if hazard <= allowed else (price, high)
    if not found:
        return best_fixes(forecaster, penalty + high), high
    _, price, fixes = min(found, key=lambda one: one[:2])
    return fixes, price


@kernel
def best_fixes(forecaster: Forecaster, price: float) -> Integers:
    """The targets that make the surfacings plus `price` times the hazard least."""
    first, last, labels = forecaster.first, forecaster.last, (forecaster.last + 1) * _CLASSES
    costs, scores = np.full(labels, np.inf), np.full(labels, np.inf)
    parents, scratch = np.full(labels, -1), np.empty_like(forecaster.surfaced)
    covariances = np.empty((labels, len(forecaster.weights), SIZE, SIZE))
    for label in range(first * _CLASSES - 1, last * _CLASSES):
        is_outset = label < first * _CLASSES
        start, so_far = (first, 0.0) if is_outset else (label // _CLASSES, costs[label])
        if so_far == np.inf:
            continue
        if is_outset:
            forecaster.set_out()
        else:
            forecaster.dive(covariances[label])
        has_ended = False
        at_once = is_outset and (forecaster.may_surface_at_once or first == last)
        for target in range(start + (not at_once), last + 1):
            aground = forecaster.advance(target) if target > start else 0.0
            is_late = price * aground > _HOPELESS or target - start > _LONGEST
            if has_ended and (is_late or (is_outset and forecaster.needs_fix)):
                break
            end = target * _CLASSES + _class_of(target - start + 1)
            if so_far + 1 + price * aground > costs[end] + 1:
                has_ended = True
                continue
            hazard, in_lane = forecaster.surface(target)
            if in_lane > UNLIKELY and target < last:
                continue
            has_ended, cost = True, so_far + forecaster.surfacings_at(target) + price * hazard
            forecaster.take_fix()
            score = cost + _FORESIGHT * _doubt_ahead(forecaster, target, scratch)
            if score < scores[end]:
                costs[end], scores[end], parents[end] = cost, score, -1 if is_outset else label
                copy_into(covariances[end].reshape(-1), forecaster.surfaced.reshape(-1))
    fixes, label = [last], parents[last * _CLASSES + costs[last * _CLASSES :].argmin()]
    while label >= 0:
        fixes.append(label // _CLASSES)
        label = parents[label]
    return np.array(fixes[::-1])


@kernel
def _class_of(moves: int) -> int:
    return min(int(math.log2(moves)), _CLASSES - 1)


@kernel
def _doubt_ahead(forecaster: Forecaster, target: int, scratch: Floats) -> float:
    """The logarithm of the variance some moves on. Of plans that cost alike, the least is best."""
    if target == forecaster.last:
        return 0.0
    points, ahead = forecaster.clearance.points, min(target + _LOOK_AHEAD, forecaster.last)
    east, north = points[ahead, 0] - points[target, 0], points[ahead, 1] - points[target, 1]
    seconds = math.hypot(east, north) * forecaster.vehicle.pace
    copy_into(scratch.reshape(-1), forecaster.surfaced.reshape(-1))
    spread(scratch, east, north, seconds, forecaster.walks, forecaster.wander)
    return math.log(scratch[1, X, X] + scratch[1, Y, Y])
