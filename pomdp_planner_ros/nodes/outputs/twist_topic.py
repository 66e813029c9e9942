"""The topic that a base takes twists on, with the type that its driver listens for."""

import contextlib
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ..settings import NodeSettings
from ..watchdog_node import TWIST_TYPES
from ..wiring import listeners_of, output_fault, publishers_of


class TwistTopic:
    """Its user holds a lock, since `adapt` may replace the publisher."""

    def __init__(self, node: Node, settings: NodeSettings, own: tuple[type, str] | None) -> None:
        """`own` is a task's own type and topic, which are not adapted."""
        self._node, self._settings, self._is_own = node, settings, own is not None
        usual: type = TwistStamped if settings.stamped_cmd_vel else Twist
        self.kind, self._name = own or (usual, settings.cmd_vel_topic)
        self._publisher = node.create_publisher(self.kind, self._name, 1)
        self._fault: str | None = f"nothing listens to {self._publisher.topic_name}"

    def close(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None

    def publish(self, message: Any) -> None:
        if self._publisher is not None:
            self._publisher.publish(message)

    def fault(self) -> str | None:
        """As of the last `review`, or of now if nothing hears it."""
        if self._publisher is not None and not self._publisher.get_subscription_count():
            return output_fault(self._node, self._publisher)
        return self._fault

    def is_heard(self) -> bool:
        """By any driver, though another listener may want another type."""
        is_matched = self._publisher is not None and self._publisher.get_subscription_count()
        return bool(is_matched) and not (self._fault or "").startswith("nothing listens")

    def wanted(self) -> tuple[type, str]:
        """The type and the name that suit the graph now."""
        settings, name = self._settings, self._settings.cmd_vel_topic
        if self._is_own or (self._fault is None and self.is_heard()):
            return self.kind, self._name
        peers = listeners_of(self._node, name)
        if not peers and not name.startswith(("/", "~")):
            # The Stretch's driver keeps this name when it is moved into a namespace.
            drivers = publishers_of(self._node, settings.odom_topic)
            outside = listeners_of(self._node, f"/{name}")
            peers = [one for one in outside if (one.node_name, one.node_namespace) in drivers]
            name = f"/{name}" if peers else self._name
        kinds = [TWIST_TYPES[one.topic_type] for one in peers if one.topic_type in TWIST_TYPES]
        is_settled = settings.stamped_cmd_vel is not None or not kinds or self.kind in kinds
        return self.kind if is_settled else kinds[0], name

    def adapt(self, kind: type, name: str) -> None:
        if (kind, name) != (self.kind, self._name):
            self.close()
            self.kind, self._name = kind, name
            self._fault = f"nothing listens to {self._node.resolve_topic_name(name)}"
        if self._publisher is None:
            # DDS refuses the new type until the old one has quite gone. The next call tries again.
            with contextlib.suppress(rclpy_implementation.RCLError):
                self._publisher = self._node.create_publisher(kind, name, 1)

    def review(self) -> None:
        if self._publisher is not None:
            self._fault = output_fault(self._node, self._publisher)
