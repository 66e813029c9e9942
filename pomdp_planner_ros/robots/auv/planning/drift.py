"""How the errors of dead reckoning grow, and what a fix takes from them.

The filter and the planner share this, so that a plan foresees what each fix will teach.
"""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....jit.kernel import kernel

# With these, the error of a step is linear: it is turned by the bias and stretched by SPEED.
X, Y, CURRENT_X, CURRENT_Y, BIAS, SPEED = range(6)
SIZE = 6
# How many times the settings' `drift` and `current` the true ones may be, and how likely each is.
SCALES = (1.0, 1.5, 2.0, 3.0)
SCALE_PRIOR = (0.55, 0.28, 0.16, 0.01)


@dataclass(frozen=True, eq=False)
class Doubt:
    """The errors of an estimate: a Gaussian of zero mean for each of `SCALES`."""

    weights: Floats
    covariances: Floats  # [scale, SIZE, SIZE]
    walks: Floats  # m² a second that the position's variance gains, at each scale
    wander: float  # the same for the current's, at a scale of 1
    fix_variance: float  # on each axis, that the next fixes are expected to have

    def covariance(self) -> Floats:
        return np.tensordot(self.weights, self.covariances, 1)


@kernel
def spread(
    covariances: Floats, east: float, north: float, seconds: float, walks: Floats, wander: float
) -> None:
    """In place, for a step of dead reckoning."""
    for scale in range(len(SCALES)):
        own = covariances[scale]
        for column in range(SIZE):
            bias, speed = own[BIAS, column], own[SPEED, column]
            own[X, column] += seconds * own[CURRENT_X, column] - north * bias + east * speed
            own[Y, column] += seconds * own[CURRENT_Y, column] + east * bias + north * speed
        for row in range(SIZE):
            bias, speed = own[row, BIAS], own[row, SPEED]
            own[row, X] += seconds * own[row, CURRENT_X] - north * bias + east * speed
            own[row, Y] += seconds * own[row, CURRENT_Y] + east * bias + north * speed
        for axis in range(2):
            own[X + axis, X + axis] += seconds * walks[scale]
            own[CURRENT_X + axis, CURRENT_X + axis] += seconds * SCALES[scale] ** 2 * wander


@kernel
def gather(covariances: Floats, variance: float) -> None:
    """In place, for a fix with this variance on each axis."""
    for scale in range(len(SCALES)):
        own = covariances[scale]
        for axis in range(2):
            total = own[axis, axis] + variance
            for row in range(SIZE):
                for column in range(SIZE):
                    if row != axis and column != axis:
                        own[row, column] -= own[row, axis] * own[axis, column] / total
            for other in range(SIZE):
                own[other, axis] = own[axis, other] = own[axis, other] * variance / total


def roots_of(covariances: Floats) -> Floats:
    """Factors that turn standard normal draws into errors. A variance may be zero."""
    return np.linalg.cholesky(covariances + 1e-10 * np.eye(SIZE))
