"""The quaternions of ROS messages. ROS puts w last and transforms3d first; only this file knows."""

import math
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import quat2mat

from ..core.arrays import Floats


def rotation_of(q: Any) -> Floats:
    """The 3 x 3 matrix of anything shaped like a Quaternion. All zeros stand for no turn."""
    if not math.isfinite(q.x + q.y + q.z + q.w):
        return np.full((3, 3), math.nan)
    return quat2mat((q.w, q.x, q.y, q.z))


def yaw_of(q: Any) -> float:
    """As by `rotation_of`, but without NumPy, since each odometry message asks."""
    x, y, z, w = q.x, q.y, q.z, q.w
    if not math.isfinite(x + y + z + w):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def yaw_quaternion(yaw: float, roll: float = 0.0) -> tuple[float, float, float, float]:
    """As x, y, z, w."""
    w, x, y, z = euler2quat(roll, 0.0, yaw).tolist()
    return x, y, z, w
