"""Listens to the robot's topics for a while."""

import contextlib
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from ...formats.ros_fields import frame_name, pose_of, seconds_of
from ..qos import TF_DEPTH, latched
from .graph import GRID, ODOMETRY, SCAN, STAMPED_TWIST, TWIST, Graph
from .heard import Heard, SentLink, Stream, Transforms
from .session import Receiver, Session
from .topics import Topics

# Best effort, as the planner listens, but so deep that a busy doctor blames no gap on the robot.
_EVERY = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_FIRST_MESSAGE_SECONDS, _FEWEST = 3.0, 3  # the longest wait for so many of each stream


def listen(session: Session, graph: Graph, topics: Topics, seconds: float) -> Heard:
    heard = Heard()
    with contextlib.ExitStack() as subscriptions:

        def subscribe(kind: type, topic: str, receive: Receiver, qos: QoSProfile = _EVERY) -> None:
            subscriptions.enter_context(session.subscribed(kind, topic, receive, qos))

        subscribe(LaserScan, topics.scan.name, partial(_on_reading, heard.scan, _has_ranges))
        subscribe(Odometry, topics.odom.name, partial(_on_reading, heard.odom, _has_pose))
        subscribe(Clock, "/clock", lambda one, info: _note(heard.clock, one.clock, info))
        for topic in dict.fromkeys((graph.resolve("tf"), "/tf")):
            heard.transforms[topic] = links = Transforms()
            subscribe(TFMessage, topic, partial(_on_tf, links))
            subscribe(TFMessage, f"{topic}_static", partial(_on_static, links), latched(TF_DEPTH))
        for qos in (latched(), QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)):
            subscribe(OccupancyGrid, topics.map, lambda one, _: setattr(heard, "map", one), qos)
        subscribe(PoseWithCovarianceStamped, graph.resolve("~/pose"), partial(_on_pose, heard))
        if kind := _rivals_twist_type(graph, topics.cmd_vel.name):
            subscribe(kind, topics.cmd_vel.name, partial(_on_twist, heard))
        session.spin(_FIRST_MESSAGE_SECONDS, _first_messages(graph, topics, heard))
        session.spin(seconds)
        heard.ended = time.time()
        session.spin(0.2)  # for what is still queued
    return heard


def _first_messages(graph: Graph, topics: Topics, heard: Heard) -> Callable[[], bool]:
    """Tells whether all have come that the graph gives cause to expect."""
    offered = {(one.topic, one.kind) for one in graph.publishers}
    kept = {one.topic for one in graph.publishers if one.is_latched and one.is_reliable}
    return lambda: (
        ((topics.scan.name, SCAN) not in offered or len(heard.scan.stamps) >= _FEWEST)
        and ((topics.odom.name, ODOMETRY) not in offered or len(heard.odom.stamps) >= _FEWEST)
        and (not graph.publishers_of("/clock") or len(heard.clock.stamps) >= _FEWEST)
        and ((topics.map, GRID) not in offered or topics.map not in kept or heard.map is not None)
        and all(one.fixed for tf, one in heard.transforms.items() if f"{tf}_static" in kept)
    )


def _rivals_twist_type(graph: Graph, topic: str) -> type | None:
    """With the planner running, twists may be its own, and it would take us for the driver."""
    kinds = {one.kind for one in graph.publishers_of(topic) if not one.is_ours}
    if graph.has_planner:
        return None
    return Twist if TWIST in kinds else TwistStamped if STAMPED_TWIST in kinds else None


def _note(stream: Stream, stamp: Any, info: dict[str, Any]) -> None:
    stream.arrivals.append(1e-9 * (info.get("received_timestamp") or time.time_ns()))
    stream.stamps.append(seconds_of(stamp))


def _on_reading(
    stream: Stream, is_usable: Callable[[Any], bool], message: Any, info: dict[str, Any]
) -> None:
    _note(stream, message.header.stamp, info)
    stream.frame = frame_name(message.header.frame_id)
    if is_usable(message):
        stream.last = message
    else:
        stream.unusable += 1


def _has_ranges(scan: LaserScan) -> bool:
    ranges = np.asarray(scan.ranges)
    hits = (ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max)
    return bool(hits.any()) and math.isfinite(scan.angle_min + scan.angle_increment)


def _has_pose(odometry: Odometry) -> bool:
    return all(map(math.isfinite, pose_of(odometry.pose.pose)))


def _on_tf(links: Transforms, message: TFMessage, info: dict[str, Any]) -> None:
    number = info.get("publication_sequence_number")
    for child, link in {frame_name(one.child_frame_id): one for one in message.transforms}.items():
        links.moving[child].append(SentLink(link, number))


def _on_static(links: Transforms, message: TFMessage, _: dict[str, Any]) -> None:
    links.fixed |= {frame_name(link.child_frame_id): link for link in message.transforms}


def _on_pose(heard: Heard, _: Any, info: dict[str, Any]) -> None:
    heard.planner_has_pose = True


def _on_twist(heard: Heard, _: Any, info: dict[str, Any]) -> None:
    heard.twists += 1
