"""How every action is served: each goal and each cancel is accepted."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.clock import ROSClock
from rclpy.node import Node
from rclpy.time_source import TimeSource
from rosgraph_msgs.msg import Clock

from ...core.errors import PlannerError

_RESULT_SECONDS = 900  # for which a client may still ask; Kilted's default is 10


class WithCoarseClock:
    """The node, with a clock that follows simulated time only when it is told to.

    Once a server's timer for old results is overdue, each tick of its clock wakes the executor.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._source, self._clock = node, TimeSource(), ROSClock()
        self._source.attach_clock(self._clock)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    def get_clock(self) -> ROSClock:
        return self._clock

    def catch_up(self) -> None:
        own = self._node.get_clock()
        self._source.ros_time_is_active = own.ros_time_is_active
        if own.ros_time_is_active:
            self._source.clock_callback(Clock(clock=own.now().to_msg()))


def serve_action(
    node: Node,
    action: Any,
    name: str,
    execute: Callable[[Any], Any],
    on_cancel: Callable[[Any], None] = lambda _: None,
) -> None:
    def cancel(handle: Any) -> CancelResponse:
        on_cancel(handle)
        return CancelResponse.ACCEPT

    named = {"cancel_callback": cancel, "result_timeout": _RESULT_SECONDS}
    ActionServer(node.for_actions, action, name, execute, **named)


def settle(node: Node, name: str, handle: Any, error: PlannerError | None) -> None:
    if error is None:
        handle.succeed()
        node.get_logger().info(f"{name}: SUCCEEDED")
    else:
        (handle.canceled if handle.is_cancel_requested else handle.abort)()
        node.get_logger().warning(f"{name}: {error}")
