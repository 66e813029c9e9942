"""The smallest ball round a few points, in any number of dimensions."""

import math

from ..core.arrays import Floats
from ..jit.kernel import kernel
from ..jit.vectors import copy_into, squared_distance

TOLERANCE = 0.05  # the radius found exceeds the least by at most this share


@kernel
def enclosing_ball(points: Floats, centre: Floats) -> float:
    """Fill `centre` and return the radius, by Yildirim's (2008) ascent on the dual problem.

    Its cost grows with the dimension only linearly, where that of Welzl's exact method explodes.
    """
    copy_into(centre, points[_furthest(points, points[0])[0]])
    lower = 0.0  # the square of a radius that no enclosing ball is under
    while True:
        index, upper = _furthest(points, centre)
        if not upper > lower * (1 + TOLERANCE) ** 2:
            return math.sqrt(upper)
        share = 0.5 * (1.0 - lower / upper)
        for axis in range(len(centre)):
            centre[axis] += share * (points[index, axis] - centre[axis])
        lower = (1.0 - share) * (lower + share * upper)


@kernel
def _furthest(points: Floats, origin: Floats) -> tuple[int, float]:
    furthest, largest = 0, 0.0
    for index in range(len(points)):
        distance = squared_distance(points[index], origin)
        if distance > largest:
            furthest, largest = index, distance
    return furthest, largest
