"""Between ROS messages and plain records."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Quaternion, TransformStamped, Vector3
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid as GridMessage
from rclpy.node import Node
from std_msgs.msg import Header

from pomdp_planner_ros.msg import BeliefSummary, CostReport, MacroAction

from ..core import planner
from ..core.arrays import Floats
from ..core.errors import ErrorCode, InputError
from ..core.model import Model
from ..core.particles import Particles
from ..formats.nav2_map import MAX_CELLS
from ..formats.quaternions import yaw_quaternion
from ..formats.ros_fields import frame_name, pose_of
from ..geometry.grid import OccupancyGrid
from ..geometry.poses import Pose, wrap_angle
from ..tasks.task import Target, Task


def clock_seconds(node: Node) -> float:
    return node.get_clock().now().nanoseconds * 1e-9


def stamp_of(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def vector_message(values: Sequence[float] | Floats) -> Vector3:
    return Vector3(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def point_message(values: Sequence[float] | Floats) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def quaternion_message(xyzw: Sequence[float] | Floats) -> Quaternion:
    return Quaternion(x=float(xyzw[0]), y=float(xyzw[1]), z=float(xyzw[2]), w=float(xyzw[3]))


def swap_ned(pose: Pose) -> Pose:
    """From north-east-down to east-north-up, or back."""
    return pose[1], pose[0], wrap_angle(math.pi / 2 - pose[2])


def pose_message(pose: Sequence[float] | Floats, z: float = 0.0) -> PoseMessage:
    position = point_message((pose[0], pose[1], z))
    return PoseMessage(position=position, orientation=quaternion_message(yaw_quaternion(pose[2])))


def transform_message(header: Header, child: str, position: Any, xyzw: Any) -> TransformStamped:
    message = TransformStamped(header=header, child_frame_id=child)
    message.transform.translation = vector_message(position)
    message.transform.rotation = quaternion_message(xyzw)
    return message


def planar_transform_message(header: Header, child: str, pose: Pose) -> TransformStamped:
    return transform_message(header, child, (pose[0], pose[1], 0.0), yaw_quaternion(pose[2]))


def grid_message(header: Header, grid: OccupancyGrid) -> GridMessage:
    message = GridMessage(header=header, data=array.array("b", grid.cells.tobytes()))
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution, message.info.origin = grid.resolution, pose_message(grid.origin)
    return message


def grid_of(message: GridMessage) -> OccupancyGrid:
    """Raises ValueError with the cause, if it is not a usable one."""
    info, origin = message.info, pose_of(message.info.origin)
    if not 0 < len(message.data) == info.width * info.height <= MAX_CELLS:
        size = f"{info.width} x {info.height}"
        raise ValueError(f"it has {len(message.data):,} cells for a size of {size}")
    if not 1e-4 <= info.resolution <= 1e4:
        raise ValueError(f"its resolution is {info.resolution:g} m")
    if not all(map(math.isfinite, origin)):
        raise ValueError("its origin holds NaN or infinity")
    cells = np.array(message.data, np.int8).reshape(info.height, info.width)
    # In single precision 0.05 is a little more, which would shift a large map's far side.
    return OccupancyGrid(cells.clip(-1, 100), float(f"{info.resolution:.6g}"), origin)


def target_of(message: PoseStamped, map_frame: str) -> Target | None:
    """None for a target that was left unset, which must not be taken for the map's origin."""
    position, frame = message.pose.position, frame_name(message.header.frame_id)
    target = (position.x, position.y, position.z)
    if not all(map(math.isfinite, (*target, *pose_of(message.pose)))):
        raise InputError(ErrorCode.INVALID_GOAL, "the target holds NaN or infinity")
    if frame not in ("", map_frame):
        raise InputError(
            ErrorCode.INVALID_GOAL, f"the target is in frame '{frame}', not '{map_frame}'"
        )
    return target if frame or any(target) else None


def macro_action_message(header: Header, model: Model, actions: Floats) -> MacroAction:
    return MacroAction(
        header=header,
        action_size=model.actions.size,
        actions=np.ravel(actions).tolist(),
        labels=[model.actions.describe(action) for action in actions],
    )


def costs_message(costs: planner.CostReport | None) -> CostReport:
    if costs is None:
        return CostReport()
    return CostReport(
        expected=costs.expected.tolist(), budget=costs.budget.tolist(), kept=costs.kept
    )


def belief_message(header: Header, task: Task, belief: Particles) -> BeliefSummary:
    return BeliefSummary(
        header=header,
        most_likely=task.model.most_likely_state(belief).tolist(),
        deviation=belief.deviation().tolist(),
        particles=len(belief),
        effective_size=belief.effective_size,
        collapses=int(task.collapses),
    )
