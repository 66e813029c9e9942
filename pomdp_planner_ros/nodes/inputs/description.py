"""The robot's URDF, as robot_state_publisher latches it."""

import threading
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from ...core.errors import ErrorCode, PlannerError, file_error
from ..qos import latched
from ..wiring import DISCOVERY_SECONDS, input_fault


class Description:
    """`group` must be served by a thread of its own, since the executor's waits for the text."""

    def __init__(self, node: Node, group: Any) -> None:
        self._node, self._has_come = node, threading.Event()
        self._latest = self._taken = ""
        self._topic = node.create_subscription(
            String, "robot_description", self._hear, latched(), callback_group=group
        )

    def _hear(self, message: String) -> None:
        self._latest = message.data
        self._has_come.set()

    @property
    def is_new(self) -> bool:
        """Whether one has come that differs from the last that was taken."""
        return self._latest != self._taken

    def close(self) -> None:
        self._node.destroy_subscription(self._topic)

    def take(self) -> str:
        topic = self._topic.topic_name
        if not self._has_come.wait(DISCOVERY_SECONDS):
            remedy = "start robot_state_publisher, or set problem.urdf"
            cause = input_fault(self._node, self._topic) or remedy
            raise PlannerError(
                ErrorCode.ROBOT_NOT_READY, f"no description has arrived on {topic}: {cause}"
            )
        text = self._taken = self._latest
        if not text.lstrip("\ufeff \t\r\n").startswith("<"):  # or it would be opened as a path
            raise file_error(topic, f"it holds no XML, but {text[:40]!r}")
        return text
