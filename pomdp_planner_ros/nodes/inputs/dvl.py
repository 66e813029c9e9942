"""A Doppler velocity log's twist, in whichever of the two usual types its driver sends it."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from rclpy.node import Node

from ...core.arrays import Floats
from ...tasks.records import Velocity

_TYPES = {
    f"geometry_msgs/msg/{kind.__name__}": kind
    for kind in (TwistWithCovarianceStamped, TwistStamped)
}
_NO_LOCK = Velocity(0.0, 0.0, math.inf)


def dvl_type(node: Node, topic: str) -> type:
    """DDS lets a node subscribe with one type only. Raises ValueError until a driver shows it."""
    name = node.resolve_topic_name(topic)
    peers = node.get_publishers_info_by_topic(name)
    for peer in peers:
        if peer.topic_type in _TYPES:
            return _TYPES[peer.topic_type]
    if not peers:
        raise ValueError(f"nothing publishes {name}")
    cause = f"with type {peers[0].topic_type}, not {' or '.join(_TYPES)}"
    raise ValueError(f"{peers[0].node_name} publishes {name} {cause}")


def velocity_of(message: Any, axes: Floats) -> Velocity:
    """`axes` are the base's ahead and left, as two rows in the sensor's frame."""
    is_bare = isinstance(message, TwistStamped)
    linear = (message.twist if is_bare else message.twist.twist).linear
    variances = np.zeros(3) if is_bare else message.twist.covariance[[0, 7, 14]]
    # A sensor's vertical axis may be left unmeasured. ROS marks a whole covariance by its first.
    used = np.abs(axes).max(axis=0) > 1e-3
    measured, spread = np.array((linear.x, linear.y, linear.z))[used], variances[used]
    if variances[0] < 0 or (spread < 0).any() or not np.isfinite((measured, spread)).all():
        return _NO_LOCK
    ahead, left = (axes[:, used] @ measured).tolist()
    return Velocity(ahead, left, float((axes[:, used] ** 2 @ spread).max()))
