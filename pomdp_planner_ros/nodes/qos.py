"""QoS profiles that rclpy does not name."""

from rclpy.qos import DurabilityPolicy, QoSProfile

TF_DEPTH = 100


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
