"""TF: where the sensors sit, where a goal's frame lies, and who else says where the robot is."""

import math
import time
from collections import deque
from collections.abc import Callable
from itertools import takewhile
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError
from ...formats.mounts import Link, Mounts, pose_along
from ...formats.quaternions import yaw_quaternion
from ...formats.ros_fields import frame_name, planar_pose, seconds_of, spatial_pose
from ...geometry.poses import Pose, compose, inverse
from ..conversions import stamp_of, transform_message
from ..qos import TF_DEPTH, latched
from ..settings import NodeSettings
from ..wiring import publishers_of
from .readings import RIGHT_DOWN_TO_LEFT_UP, Readings

_TRANSFORM_LIFE = 1.0  # s by which map to odom is post-dated, as AMCL does
_ALIVE, _KEPT = 3.0, 10.0  # s of silence: after which a localiser is gone, and any frame is
_UNPLACED = 1.0  # s for which a sensor may lack its mount before TF is sought elsewhere
_SAME_SOURCE = 0.03, 0.05  # m and rad within which TF's odometry is the topic's
_FLIPS = 4  # returns to an earlier value, which one sender would not make


class UnknownFrame(InputError):
    """Nav2 has an error code for this alone."""


class Frames:
    """It reads and sends on `tf_topic`, unless the robot's frames prove to be on the other one.

    Some robots in a namespace have a `tf` of their own, and others share `/tf`.
    """

    def __init__(
        self, node: Node, readings: Readings, settings: NodeSettings, group: Any, listens: bool
    ) -> None:
        self._listens = listens
        self._node, self._readings, self._settings, self._group = node, readings, settings, group
        self._sent: deque[tuple[float, float]] = deque(maxlen=50)  # stamps, each with its x
        self._tf_offset: Pose = (0.0, 0.0, 0.0)
        self._open(settings.tf_topic)

    def _open(self, topic: str) -> None:
        node, self._topic, self._placed_at = self._node, topic, time.monotonic()
        self._foreign: Link | None = None  # the last word of another's on where the robot is
        self._values: deque[tuple[float, ...]] = deque(maxlen=8)
        self._flips: deque[float] = deque([-math.inf], maxlen=_FLIPS)
        self._publisher = node.create_publisher(TFMessage, topic, TF_DEPTH)
        fixed = f"{topic}_static", self._on_fixed, latched(TF_DEPTH)
        moving = topic, self._on_moving, TF_DEPTH
        self._subscriptions = [
            node.create_subscription(TFMessage, *one, callback_group=self._group)
            for one in ((fixed, moving) if self._listens else ())
        ]

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_fixed(self, message: TFMessage) -> None:
        self._readings.fixed_mounts.add(message.transforms)
        self._readings.all_mounts.add(message.transforms)

    def _on_moving(self, message: TFMessage) -> None:
        for link in self._readings.all_mounts.add(message.transforms, are_fixed=False):
            at = link.message.transform.translation
            if self._places_the_robot(link) and (link.seconds, at.x) not in self._sent:
                self._foreign, value = link, (at.x, at.y, link.message.transform.rotation.z)
                if not self._values or value != self._values[-1]:
                    self._flips.extend([link.heard] * (value in self._values))
                    self._values.append(value)

    def _places_the_robot(self, link: Link) -> bool:
        readings = self._readings
        if readings.odometry_frame == self._settings.map_frame:
            return False
        if link.child == readings.odometry_frame:
            return True
        return link.parent == self._settings.map_frame and link.child in (
            readings.base_frame,
            *(one.parent for one in readings.all_mounts.above(readings.base_frame)),
        )

    def seek_mounts(self) -> None:
        if not (unplaced := self._unplaced):
            self._placed_at = time.monotonic()
        elif time.monotonic() - self._placed_at > _UNPLACED and self._may_be_elsewhere(unplaced):
            self.close()
            self._readings.fixed_mounts, self._readings.all_mounts = Mounts(), Mounts()
            self._open(self._other_topic)

    @property
    def _unplaced(self) -> set[str]:
        """Once any sensor has been placed, this is the robot's TF, though it may lack another."""
        return set() if self._readings.has_found_a_mount else set(self._readings.unplaced_frames)

    @property
    def _other_topic(self) -> str:
        return "tf" if self._topic == "/tf" else "/tf"

    def _may_be_elsewhere(self, unplaced: set[str]) -> bool:
        """On the shared topic, plain names may be another robot's."""
        node, other = self._node, self._other_topic
        if node.resolve_topic_name(other) == self._publisher.topic_name:
            return False
        senders = publishers_of(node, other) | publishers_of(node, f"{other}_static")
        is_ours = other in ("tf", self._settings.tf_topic) or any("/" in one for one in unplaced)
        settings = self._settings
        own = settings.imu_topic if self._readings.lacks_odometry else settings.odom_topic
        return bool(senders if is_ours else senders & publishers_of(node, own))

    def rival(self) -> str | None:
        """A frame has one parent, so only one node may send the transform from the map."""
        since, foreign = time.monotonic() - _ALIVE, self._foreign
        fixed = self._readings.fixed_mounts.above(self._readings.odometry_frame or "")
        others = [*fixed[:1], *([foreign] if foreign and foreign.heard > since else [])]
        if not others:
            return None
        names = f"{others[0].parent} to {others[0].child}"
        if self._settings.publish_tf:
            return f"another node sends {names} too, so it has two senders: see publish_tf"
        is_flipping = len(self._flips) == _FLIPS and self._flips[0] > since - _ALIVE
        return f"{names} has two senders: stop one" if is_flipping or len(others) > 1 else None

    def send(self, header: Header, pose: Pose) -> None:
        """The transform from the map that puts the base at `pose`."""
        readings = self._readings
        if (unplaced := self._unplaced) and self._may_be_elsewhere(unplaced):
            return
        if readings.lacks_odometry:
            self._send_without_odometry(header, pose)
            return
        correction = self._correction_for(pose)
        if correction is None or readings.odometry_frame == header.frame_id:
            return
        x, y, yaw = correction
        turn, stamp = yaw_quaternion(yaw), stamp_of(seconds_of(header.stamp) + _TRANSFORM_LIFE)
        if readings.is_ned:  # half a turn about the line between east and north
            turn = yaw_quaternion(yaw + math.pi / 2, roll=math.pi)
        parent, child = Header(stamp=stamp, frame_id=header.frame_id), readings.odometry_frame
        self._publish(parent, child or "", x, y, turn)

    def _send_without_odometry(self, header: Header, pose: Pose) -> None:
        """To the base, or to the top of its tree, since a frame can have only one parent."""
        readings = self._readings
        links = readings.all_mounts.above(readings.base_frame)
        links = list(takewhile(lambda link: link.parent != header.frame_id, links))
        on_the_map = spatial_pose(pose) @ (RIGHT_DOWN_TO_LEFT_UP if readings.is_ned else np.eye(4))
        top = on_the_map @ np.linalg.inv(pose_along(links))
        x, y, yaw = planar_pose(top)
        turn = yaw_quaternion(yaw, roll=math.pi if top[2, 2] < 0 else 0.0)
        self._publish(header, links[-1].parent if links else readings.base_frame, x, y, turn)

    def _publish(self, parent: Header, child: str, x: float, y: float, turn: Any) -> None:
        self._sent.append((seconds_of(parent.stamp), x))
        link = transform_message(parent, child, (x, y, 0.0), turn)
        self._publisher.publish(TFMessage(transforms=[link]))

    def _correction_for(self, pose: Pose) -> Pose | None:
        odometry = self._odometry_by_tf()
        return None if odometry is None else compose(pose, inverse(odometry))

    def _odometry_by_tf(self) -> Pose | None:
        """Where a filter sends odom to base, that drifts away from the wheels' own topic."""
        readings = self._readings
        if (latest := readings.odometry_pose) is None or readings.is_ned:
            return latest
        links = readings.all_mounts.above(readings.base_frame)
        parents = [link.parent for link in links]
        if readings.odometry_frame in parents:
            links = links[: parents.index(readings.odometry_frame) + 1]
            if (then := readings.odometry_at(links[-1].seconds)) is not None:
                by_tf = planar_pose(pose_along(links))
                turned = abs(math.remainder(by_tf[2] - then[2], math.tau))
                is_same = all(np.less((math.dist(by_tf[:2], then[:2]), turned), _SAME_SOURCE))
                self._tf_offset = (0.0, 0.0, 0.0) if is_same else compose(by_tf, inverse(then))
        return compose(self._tf_offset, latest)

    def leaders_pose(self) -> tuple[Pose, Pose] | None:
        """Where another localiser's transform puts the base, and the odometry of that moment."""
        readings, latest = self._readings, self._readings.odometry_pose
        if latest is None or readings.is_ned:
            return None
        links = self._up_to_the_map(readings.odometry_frame or "")
        if links or readings.odometry_frame == self._settings.map_frame:
            by_tf = self._odometry_by_tf() or latest
            return compose(planar_pose(pose_along(links)), by_tf), latest
        links = self._up_to_the_map(readings.base_frame)
        moving = [link for link in links if link.heard < math.inf]
        then = readings.odometry_at(moving[0].seconds) if moving else None
        return None if then is None else (planar_pose(pose_along(links)), then)

    def _up_to_the_map(self, frame: str) -> list[Link]:
        """Empty unless they get there, and are all still being sent."""
        links = self._readings.all_mounts.above(frame)
        parents = [link.parent for link in links]
        if self._settings.map_frame not in parents:
            return []
        links = links[: parents.index(self._settings.map_frame) + 1]
        return links if all(link.heard > time.monotonic() - _ALIVE for link in links) else []

    def on_the_map(self, frame_id: str, locate: Callable[[], Any]) -> Floats:
        """A frame's 4 x 4 pose. `locate` gives the robot's, for those that go with the robot."""
        readings, frame, name = self._readings, frame_name(frame_id), self._settings.map_frame
        anchors = {
            readings.base_frame: locate,
            readings.odometry_frame: lambda: self._correction_for(locate()),
        }
        if readings.is_ned:
            anchors = {}
        anchors[name] = lambda: (0.0, 0.0, 0.0)
        joined = [
            (sum(map(len, ways)), anchor, ways)
            for anchor in anchors
            if anchor and (ways := readings.all_mounts.ways(frame, anchor)) is not None
        ]
        for _, anchor, (up, down) in sorted(joined, key=lambda one: one[0]):
            is_known = all(link.heard > time.monotonic() - _KEPT for link in (*up, *down))
            if is_known and (pose := anchors[anchor]()) is not None:
                return spatial_pose(pose) @ np.linalg.solve(pose_along(down), pose_along(up))
        raise UnknownFrame(
            ErrorCode.INVALID_GOAL, f"TF has no transform from '{name}' to '{frame}'"
        )
