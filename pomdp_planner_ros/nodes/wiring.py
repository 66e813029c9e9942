"""Asks the ROS graph who is at the other end of a topic, and why the two do not hear each other."""

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from .watchdog_node import NAME as WATCHDOG
from .watchdog_node import TWIST_TYPES, is_onlooker

# Fast DDS announces a process every 3 s, so one that missed our greeting is unseen for that long.
DISCOVERY_SECONDS = 3.5
_POLICIES = (
    ("reliability", ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE),
    ("durability", DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL),
)


def publishers_of(node: Node, topic: str) -> set[tuple[str, str]]:
    """Names and namespaces."""
    peers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    return {(peer.node_name, peer.node_namespace) for peer in peers}


def listeners_of(node: Node, topic: str) -> list[Any]:
    """Those that act on it, or if there are none, those that only watch."""
    peers = node.get_subscriptions_info_by_topic(node.resolve_topic_name(topic))
    peers = [peer for peer in peers if WATCHDOG not in peer.node_name]
    return [peer for peer in peers if not is_onlooker(peer.node_name)] or peers


def input_fault(node: Node, subscription: Any) -> str | None:
    for peer in node.get_publishers_info_by_topic(subscription.topic_name):
        if cause := _mismatch(subscription, peer, peer.qos_profile, subscription.qos_profile):
            return f"{peer.node_name} publishes {subscription.topic_name} {cause}"
    return None


def output_fault(node: Node, publisher: Any) -> str | None:
    peers = node.get_subscriptions_info_by_topic(publisher.topic_name)
    for peer in peers:
        cause = _mismatch(publisher, peer, publisher.qos_profile, peer.qos_profile)
        if cause and not is_onlooker(peer.node_name):
            return f"{peer.node_name} listens to {publisher.topic_name} {cause}"
    is_only_watched = peers and all(WATCHDOG in peer.node_name for peer in peers)
    if is_only_watched or not publisher.get_subscription_count():
        return f"nothing listens to {publisher.topic_name}"
    return None


def _mismatch(own: Any, peer: Any, offered: Any, requested: Any) -> str | None:
    package = own.msg_type.__module__.partition(".")[0]
    if peer.topic_type != (kind := f"{package}/msg/{own.msg_type.__name__}"):
        is_twist = {kind, peer.topic_type} == set(TWIST_TYPES)
        wanted = str(peer.topic_type.endswith("Stamped")).lower()
        remedy = f": set stamped_cmd_vel to {wanted}" if is_twist else ""
        return f"with type {peer.topic_type}, not {kind}{remedy}"
    # rclpy's own check takes a peer's infinite deadline for a demand.
    for policy, weak, strong in _POLICIES:
        if (getattr(offered, policy), getattr(requested, policy)) == (weak, strong):
            return f"with a QoS that does not match: {weak.name} is sent, {strong.name} is wanted"
    return None
