"""Our errors, as the numbers that Nav2's results carry. There, 0 means that all went well."""

from typing import Any

import nav2_msgs.msg
from geometry_msgs.msg import PoseStamped

from ...core.errors import ErrorCode, PlannerError
from ..inputs.frames import UnknownFrame

_TF_ERROR, _START_OUTSIDE_MAP, _UNKNOWN = 202, 203, 200
_OF_THE_PLANNER = {
    ErrorCode.NO_BELIEF: _TF_ERROR,
    ErrorCode.BELIEF_LOST: _TF_ERROR,
    ErrorCode.GOAL_OFF_MAP: 204,
    ErrorCode.INVALID_START: 205,
    ErrorCode.GOAL_IN_OBSTACLE: 206,
    ErrorCode.GOAL_UNREACHABLE: 208,
    ErrorCode.OVER_BUDGET: 208,
}
_OF_THE_CONTROLLER = {
    ErrorCode.ROBOT_NOT_READY: 100,
    ErrorCode.NO_PROGRESS: 105,
    ErrorCode.SENSOR_TIMEOUT: 107,
}
_OF_A_BEHAVIOUR = {
    ErrorCode.TIMED_OUT: "TIMEOUT",
    ErrorCode.NO_BELIEF: "TF_ERROR",
    ErrorCode.BELIEF_LOST: "TF_ERROR",
    ErrorCode.SENSOR_TIMEOUT: "TF_ERROR",
    ErrorCode.NO_PROGRESS: "COLLISION_AHEAD",
    ErrorCode.INVALID_GOAL: "INVALID_INPUT",
}
PENDING, COMPLETED, SKIPPED, FAILED = range(4)  # of a waypoint, from Kilted on


def planning_code(error: PlannerError) -> int:
    if isinstance(error, UnknownFrame):
        return _TF_ERROR
    if error.code == ErrorCode.INVALID_START and error.message.endswith("off the map"):
        return _START_OUTSIDE_MAP
    return _OF_THE_PLANNER.get(error.code, _UNKNOWN)


def navigation_code(result: Any, error: PlannerError) -> int:
    """A navigator passes on its planner's or its controller's. From Kilted on it has some too."""
    if isinstance(error, UnknownFrame):
        return getattr(result, "TF_ERROR", _TF_ERROR)
    code = _OF_THE_CONTROLLER.get(error.code) or planning_code(error)
    return getattr(result, "UNKNOWN", code) if code == _UNKNOWN else code


def behaviour_code(result: Any, error: PlannerError) -> int:
    name = _OF_A_BEHAVIOUR.get(error.code, "UNKNOWN")
    return getattr(result, name, getattr(result, "UNKNOWN", 0))


def write_error(message: Any, code: int, error: PlannerError) -> None:
    """Into those of the two fields that this distribution has. A cancel is no error."""
    if hasattr(message, "error_code") and error.code != ErrorCode.CANCELED:
        message.error_code = code
    if hasattr(message, "error_msg"):
        message.error_msg = str(error)


def waypoint_status(index: int, pose: PoseStamped, status: int) -> Any:
    return nav2_msgs.msg.WaypointStatus(
        waypoint_status=status, waypoint_index=index, waypoint_pose=pose
    )
