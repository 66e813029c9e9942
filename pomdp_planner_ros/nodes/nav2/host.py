"""What these servers share: the node that they are on, and how they read and write messages."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Header

from ...core.errors import ErrorCode, InputError
from ...formats.quaternions import rotation_of
from ...formats.ros_fields import planar_pose
from ...geometry.poses import Pose
from ...tasks.errands import Errands
from ...tasks.records import Goal
from ..conversions import pose_message, stamp_of
from ..servers.goals import Goals
from ..servers.runtime import Runtime

_FEEDBACK_SECONDS = 0.1


class Host(Protocol):
    """The planner node."""

    goals: Goals

    def ready(self) -> Runtime:
        """Raises the reason why no goal can be served, if there is one."""

    def __getattr__(self, name: str) -> Any: ...


def errands_of(runtime: Runtime) -> Errands:
    if runtime.task.errands is None:
        raise InputError(ErrorCode.INVALID_SETTING, "the task is not that of a mobile base")
    return runtime.task.errands


def feedback_timer(node: Host, report: Any) -> Any:
    """It stands still until it is reset."""
    steady = Clock(clock_type=ClockType.STEADY_TIME)
    timer = node.create_timer(_FEEDBACK_SECONDS, report, clock=steady)
    timer.cancel()
    return timer


def listed(poses: Any) -> list[PoseStamped]:
    """From Kilted on, a list of poses is a message of its own."""
    if not hasattr(poses, "goals"):
        return list(poses)
    return [
        one if one.header.frame_id else PoseStamped(header=poses.header, pose=one.pose)
        for one in poses.goals
    ]


def placed(runtime: Runtime, message: PoseStamped) -> Pose:
    """On the map, from whichever frame it is given in."""
    task, frames, matrix, at = (
        runtime.task,
        runtime.sensors.frames,
        np.eye(4),
        message.pose.position,
    )
    matrix[:3, :3], matrix[:3, 3] = rotation_of(message.pose.orientation), (at.x, at.y, at.z)
    if not np.isfinite(matrix).all():
        raise InputError(ErrorCode.INVALID_GOAL, "a pose holds NaN or infinity")
    frame = frames.on_the_map(message.header.frame_id, lambda: task.pose(task.belief()))
    return planar_pose(frame @ matrix)


def goal_through(runtime: Runtime, messages: Sequence[PoseStamped]) -> Goal:
    errands_of(runtime)
    if not messages:
        raise InputError(ErrorCode.INVALID_GOAL, "the list of poses is empty")
    *via, (x, y, yaw) = (placed(runtime, one) for one in messages)
    return Goal(target=(x, y), yaw=yaw, via=[one[:2] for one in via])


def duration_of(seconds: float) -> Duration:
    stamp = stamp_of(min(max(seconds, 0.0), 2e9) if math.isfinite(seconds) else 0.0)
    return Duration(sec=stamp.sec, nanosec=stamp.nanosec)


def path_message(header: Header, poses: Sequence[Pose]) -> Path:
    stamped = [PoseStamped(header=header, pose=pose_message(pose)) for pose in poses]
    return Path(header=header, poses=stamped)
