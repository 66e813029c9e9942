"""Planar poses: x, y and yaw."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..jit.kernel import kernel

Pose = tuple[float, float, float]
Trail = Sequence[tuple[float, Pose]]  # stamps and poses, in the order of time


def wrap_angle(angle: float) -> float:
    return math.remainder(angle, math.tau)


def compose(base: Pose, offset: Pose) -> Pose:
    """`offset`, given in the frame of `base`, in the frame that `base` is given in."""
    cos, sin = math.cos(base[2]), math.sin(base[2])
    return (
        base[0] + cos * offset[0] - sin * offset[1],
        base[1] + sin * offset[0] + cos * offset[1],
        wrap_angle(base[2] + offset[2]),
    )


def between(start: Pose, end: Pose) -> Pose:
    """`end` in the frame of `start`."""
    return compose((0.0, 0.0, -start[2]), (end[0] - start[0], end[1] - start[1], end[2]))


def inverse(pose: Pose) -> Pose:
    """The frame that `pose` is given in, as seen from `pose`."""
    return between(pose, (0.0, 0.0, 0.0))


def transformed(base: Pose, points: Floats) -> Floats:
    """Rows of x, y in the frame of `base`, in the frame that `base` is given in."""
    cos, sin = math.cos(base[2]), math.sin(base[2])
    return points @ np.array([[cos, sin], [-sin, cos]]) + base[:2]


@kernel
def norm(x: float, y: float) -> float:
    # math.hypot guards against overflow, at several times the cost.
    return math.sqrt(x * x + y * y)


@kernel
def wrapped(angle: float) -> float:
    """As `wrap_angle`, for compiled code."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


def pose_at(trail: Trail, time: float) -> Pose:
    """Between the poses of a trail, or at its nearer end."""
    index = bisect.bisect_right(trail, time, key=lambda one: one[0])
    if index in (0, len(trail)):
        return trail[max(index - 1, 0)][1]
    (before, (x, y, yaw)), (after, (next_x, next_y, next_yaw)) = trail[index - 1], trail[index]
    share, turn = (time - before) / (after - before), wrap_angle(next_yaw - yaw)
    return x + share * (next_x - x), y + share * (next_y - y), yaw + share * turn
