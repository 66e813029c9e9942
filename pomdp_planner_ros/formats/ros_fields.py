"""Reads the fields of anything shaped like a ROS message: a live one, or one from a bag."""

from typing import Any

from ..geometry.poses import Pose
from .quaternions import yaw_of


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def frame_name(frame_id: str) -> str:
    """Older drivers begin frame names with a slash."""
    return frame_id.lstrip("/")


def pose_of(message: Any) -> Pose:
    return message.position.x, message.position.y, yaw_of(message.orientation)
