"""ArduSub behind MAVROS: its setpoints, and the state in which it follows them."""

import importlib
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from ...core.errors import ErrorCode, PlannerError, setting_error
from ...tasks.records import Twist
from ..own_topics import OwnTopic

# MAVLink's numbers, for SET_POSITION_TARGET_LOCAL_NED.
_BODY_FRAME = 8
_NO_POSITION, _NO_ACCELERATION, _NO_YAW = 0b111, 0b111 << 6, 1 << 10
_GUIDED = "GUIDED"


def _message_type(name: str) -> Any:
    try:
        return getattr(importlib.import_module("mavros_msgs.msg"), name)
    except ImportError:
        cause = "autopilot ardusub needs mavros_msgs: install MAVROS, and source it"
        raise setting_error(cause) from None


def setpoints_on(topic: str) -> OwnTopic:
    """For MAVROS's setpoint_raw, where each message names its frame.

    Its setpoint_velocity would take a twist as east and north, unless its user had set otherwise.
    """
    kind = _message_type("PositionTarget")

    def setpoint(twist: Twist) -> Any:
        mask = _NO_POSITION | _NO_ACCELERATION | _NO_YAW
        message = kind(coordinate_frame=_BODY_FRAME, type_mask=mask, yaw_rate=twist.turn_rate)
        message.velocity.x, message.velocity.z = twist.speed, twist.climb  # MAVROS makes them NED
        return message

    return OwnTopic(topic, kind, setpoint)


class GuidedMode:
    """As a `DriveMode`, but it only watches: to arm and to hand over are the pilot's to do."""

    def __init__(self, node: Node, topic: str, group: Any) -> None:
        self._node = node
        self._state: Any = None
        # It comes with each heartbeat, so the old ones that MAVROS keeps are not asked for.
        self._topic = node.create_subscription(
            _message_type("State"), topic, self._hear, qos_profile_sensor_data, callback_group=group
        )

    def close(self) -> None:
        self._node.destroy_subscription(self._topic)

    def _hear(self, message: Any) -> None:
        self._state = message

    def review(self) -> str | None:
        return self.fault()

    def fault(self) -> str | None:
        """Why ArduSub would drop a setpoint now."""
        if (state := self._state) is None:
            return f"no message has arrived on {self._topic.topic_name}: is MAVROS running?"
        if not state.connected:
            return "MAVROS has no connection to the autopilot"
        if state.mode != _GUIDED:  # `state.guided` is also true in POSHOLD, AUTO and CIRCLE
            return f"ArduSub is in {state.mode} mode, not {_GUIDED}, so it is the pilot's"
        return None if state.armed else "ArduSub is disarmed, and the planner never arms it"

    def engage(self, wait: Callable[[Callable[[], bool]], bool]) -> None:
        """A goal may outrun the heartbeat that tells of arming."""
        if not wait(lambda: self.fault() is None) and (fault := self.fault()):
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, fault)
