"""Publishes the commands that are sent once: a model's actions, and a task's own."""

from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from pomdp_planner_ros.msg import MacroAction

from ...core.errors import model_error
from ...tasks.records import JointMove, ModelAction, Twist
from ...tasks.task import Task
from ..controllers.controller import Controller
from ..conversions import macro_action_message
from ..own_topics import OwnTopics

_OWN_DEPTH = 10  # a task may send several with no time between them


class Commands:
    def __init__(self, node: Node, task: Task, controller: Controller) -> None:
        self._node, self._task, self.controller = node, task, controller
        self.own = {kind: own for kind, own in OwnTopics(task).outputs.items() if kind is not Twist}
        topics = {
            ModelAction: (MacroAction, "macro_action", 1),
            **{kind: (own.message_type, own.name, _OWN_DEPTH) for kind, own in self.own.items()},
        }
        self.publishers = {kind: node.create_publisher(*topic) for kind, topic in topics.items()}
        self._has_sent_own = False
        self.outcomes_due = 0  # what the count of outcomes will be once the robot is idle

    def close(self) -> None:
        self.controller.close()
        for publisher in self.publishers.values():
            self._node.destroy_publisher(publisher)

    def is_for_the_controller(self, command: Any) -> bool:
        return isinstance(command, JointMove) and not isinstance(command, tuple(self.own))

    def publisher_of(self, command: Any) -> Any:
        return self.publishers[self._kind_of(command)]

    def halt(self) -> None:
        """Only the task knows how its own commands stop the robot: by the first of its `rest`."""
        self.controller.halt()
        if self._has_sent_own:
            rest = self._task.rest()
            first = next(rest, None) if isinstance(rest, Iterator) else rest
            if isinstance(first, tuple(self.own)):
                self.send(first)
            self._has_sent_own = False

    def _kind_of(self, command: Any) -> type:
        for kind in type(command).__mro__:
            if kind in self.publishers:
                return kind
        raise model_error(f"the task commanded {command!r}, for which its `topics` names no topic")

    def send(self, command: Any) -> None:
        kind, now = self._kind_of(command), self._node.get_clock().now().to_msg()
        if kind in self.own:
            message, self._has_sent_own = self.own[kind].message_of(command, now), True
        else:
            header = Header(stamp=now)
            message = macro_action_message(header, self._task.model, command.action[None])
        self.publishers[kind].publish(message)
