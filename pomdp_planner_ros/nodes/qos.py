"""QoS profiles that rclpy does not name."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

TF_DEPTH = 100


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def newest() -> QoSProfile:
    """For a reading that replaces the last. A busy node would steer by the oldest in a queue."""
    return QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
