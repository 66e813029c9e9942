"""The filter's estimate as the particles that solvers take."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...jit.kernel import kernel
from .planning import drift
from .planning.chart import Raster
from .planning.drift import Doubt, roots_of
from .planning.sea_voyage import BIAS, SCALE, SPEED
from .planning.voyage import CURRENT_X, CURRENT_Y, MEAN_X, MEAN_Y, X, Y

_LEAST_AFLOAT = 0.05  # share of the belief in open water
_HIDDEN = (X, Y, CURRENT_X, CURRENT_Y, BIAS, SPEED)  # in the filter's order


def states_afloat(known: Floats, doubt: Doubt, draws: Floats, shore: Raster) -> Floats:
    """`known` with the errors that standard normal `draws` give, less those aground."""
    states = _draw(known, doubt.weights.cumsum(), roots_of(doubt.covariances), draws, shore)
    if len(states) < _LEAST_AFLOAT * len(draws):
        place = f"({known[MEAN_X]:.0f}, {known[MEAN_Y]:.0f})"
        cause = f"the vehicle seems to be at {place}, which is not in open water"
        raise PlannerError(ErrorCode.BELIEF_LOST, cause)
    return states


@kernel
def _draw(known: Floats, odds: Floats, roots: Floats, draws: Floats, shore: Raster) -> Floats:
    states, count, scale = np.empty((len(draws), len(known))), 0, 0
    for index in range(len(draws)):
        while scale < len(odds) - 1 and index + 0.5 > odds[scale] * len(draws):
            scale += 1
        for column in range(len(known)):
            states[count, column] = known[column]
        states[count, SCALE] = scale
        for row in range(drift.SIZE):
            for column in range(row + 1):
                states[count, _HIDDEN[row]] += roots[scale, row, column] * draws[index, column]
        count += not shore.covers(states[count, X], states[count, Y])
    return states[:count]
