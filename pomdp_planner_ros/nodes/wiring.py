"""Asks the ROS graph why two ends of a topic do not hear each other."""

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

_STAMPED = {"geometry_msgs/msg/TwistStamped": "true", "geometry_msgs/msg/Twist": "false"}
_POLICIES = (
    ("reliability", ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE),
    ("durability", DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL),
)


def input_fault(node: Node, subscription: Any) -> str | None:
    for peer in node.get_publishers_info_by_topic(subscription.topic_name):
        if cause := _mismatch(subscription, peer, peer.qos_profile, subscription.qos_profile):
            return f"{peer.node_name} publishes {subscription.topic_name} {cause}"
    return None


def output_fault(node: Node, publisher: Any) -> str | None:
    for peer in node.get_subscriptions_info_by_topic(publisher.topic_name):
        if cause := _mismatch(publisher, peer, publisher.qos_profile, peer.qos_profile):
            return f"{peer.node_name} listens to {publisher.topic_name} {cause}"
    if not publisher.get_subscription_count():
        return f"nothing listens to {publisher.topic_name}"
    return None


def _mismatch(own: Any, peer: Any, offered: Any, requested: Any) -> str | None:
    package = own.msg_type.__module__.partition(".")[0]
    if peer.topic_type != (kind := f"{package}/msg/{own.msg_type.__name__}"):
        is_twist = {kind, peer.topic_type} == set(_STAMPED)
        remedy = f": set stamped_cmd_vel to {_STAMPED[peer.topic_type]}" if is_twist else ""
        return f"with type {peer.topic_type}, not {kind}{remedy}"
    # rclpy's own check takes a peer's infinite deadline for a demand.
    for policy, weak, strong in _POLICIES:
        if (getattr(offered, policy), getattr(requested, policy)) == (weak, strong):
            return f"with a QoS that does not match: {weak.name} is sent, {strong.name} is wanted"
    return None
