"""Reads the fields of anything shaped like a ROS message: a live one, or one from a bag."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..geometry.poses import Pose
from .quaternions import yaw_of


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def frame_name(frame_id: str) -> str:
    """Older drivers begin frame names with a slash."""
    return frame_id.lstrip("/")


def pose_of(message: Any) -> Pose:
    return message.position.x, message.position.y, yaw_of(message.orientation)


def planar_pose(matrix: Floats) -> Pose:
    """Of a 4 x 4 transform, seen from above."""
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


def spatial_pose(pose: Pose, z: float = 0.0) -> Floats:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, -sin, 0, pose[0]], [sin, cos, 0, pose[1]], [0, 0, 1, z], [0, 0, 0, 1]])
