"""Passes on what a task wants its operator to know, without flooding the log."""

import math
import re
import threading
import time

from rclpy.node import Node

from ...core.errors import as_model_error
from ...tasks.task import Task

_NUMBER = re.compile(r"-?\d[\d,.]*")
_FORGOTTEN = 30.0  # s for which one must have been gone before it is logged again


class Advisories:
    def __init__(self, node: Node, task: Task) -> None:
        self._node, self._task = node, task
        # By its words without their numbers: when each last stood, and how it was logged.
        self._seen: dict[str, float] = {}
        self._logged: dict[str, str] = {}
        self._lock = threading.Lock()

    def review(self, is_new_goal: bool = False) -> list[str]:
        """Those that stand now, from any thread. New ones are logged, and a new goal's numbers."""
        with as_model_error("the task's advisories failed"):
            texts = list(self._task.advisories())
        with self._lock:
            now = time.monotonic()
            for text in texts:
                words = _NUMBER.sub("", text)
                is_new = now - self._seen.get(words, -math.inf) > _FORGOTTEN
                if is_new or (is_new_goal and text != self._logged[words]):
                    self._node.get_logger().warning(text)
                    self._logged[words] = text
                self._seen[words] = now
        return texts
