"""A driver that takes a kind of command only in one of its modes, as the Stretch's does."""

import contextlib
from collections.abc import Callable
from typing import Any

from rclpy.node import Node, NodeNameNonExistentError
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ...core.errors import ErrorCode, PlannerError
from ..settings import NodeSettings
from ..wiring import publishers_of

_DRIVING, _POSING, _RUNSTOPPED = "navigation", "position", "runstopped"
# In any other mode, such as homing, stowing or gamepad, someone else has the robot.
_IDLE = (_DRIVING, _POSING, "trajectory")


class DriveMode:
    def __init__(self, node: Node, settings: NodeSettings, group: Any, drives: bool) -> None:
        self._node, self._mode = node, ""
        self._wanted = _POSING if settings.moves_a_stretch and not drives else _DRIVING
        service, topic = settings.mode_service, settings.mode_topic
        self._client = node.create_client(Trigger, service) if service else None
        self._service, self._odom_topic = service or "", settings.odom_topic
        self._replaced: list[Any] = []
        self._topic = (
            node.create_subscription(String, topic, self._hear, 1, callback_group=group)
            if topic
            else None
        )

    def close(self) -> None:
        for client in filter(None, (self._client, *self._replaced)):
            self._node.destroy_client(client)
        if self._topic is not None:
            self._node.destroy_subscription(self._topic)

    def review(self) -> str | None:
        """Returns what to report between goals, when a goal could still change the mode."""
        self._seek_service()
        return self._runstop()

    def _seek_service(self) -> None:
        """The Stretch's driver keeps its services' names when it is moved into a namespace."""
        node, client, outside = self._node, self._client, f"/{self._service}"
        if client is None or client.service_is_ready() or client.srv_name == outside:
            return
        for driver in publishers_of(node, self._odom_topic):
            with contextlib.suppress(NodeNameNonExistentError):
                if outside in dict(node.get_service_names_and_types_by_node(*driver)):
                    self._client = node.create_client(Trigger, outside)
                    self._replaced.append(client)  # a goal may be asking it just now
                    return

    def _hear(self, message: String) -> None:
        self._mode = message.data

    def _runstop(self) -> str | None:
        return "the robot is runstopped" if self._mode == _RUNSTOPPED else None

    def fault(self) -> str | None:
        """Why the driver would drop a command now."""
        if self._topic is None or self._mode == self._wanted:
            return None
        if not self._mode:
            return f"no message has arrived on {self._topic.topic_name}"
        return self._runstop() or f"the robot is in {self._mode} mode, not {self._wanted}"

    def engage(self, wait: Callable[[Callable[[], bool]], bool]) -> None:
        """`wait` gives a condition some seconds to come true. A busy robot is never taken over."""
        if self._topic is not None:
            wait(lambda: bool(self._mode))
        may_switch = self._topic is None or (self._mode in _IDLE and self._mode != self._wanted)
        if self._client is not None and may_switch:
            self._switch(wait)
            wait(lambda: self.fault() is None)
        if fault := self.fault():
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, fault)

    def _switch(self, wait: Callable[[Callable[[], bool]], bool]) -> None:
        is_ready = wait(lambda: self._client is not None and self._client.service_is_ready())
        client, cause = self._client, "does not answer"
        assert client is not None
        if is_ready:
            answer = client.call_async(Trigger.Request())
            try:
                if wait(answer.done) and answer.result().success:
                    return
            finally:
                client.remove_pending_request(answer)
            cause = f"refused: {answer.result().message}" if answer.done() else cause
        raise PlannerError(ErrorCode.ROBOT_NOT_READY, f"the service {client.srv_name} {cause}")
