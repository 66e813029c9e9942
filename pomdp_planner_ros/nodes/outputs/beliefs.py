"""Publishes the belief and the plan, for other nodes and for RViz."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.msg import BeliefSummary, MacroAction

from ...core.arrays import Floats
from ...core.particles import Particles
from ...formats.quaternions import yaw_quaternion
from ...formats.ros_fields import seconds_of
from ...geometry.poses import Pose, compose, inverse
from ...tasks.task import Task
from .. import conversions
from ..inputs.sensors import Sensors
from ..qos import TF_DEPTH
from ..settings import NodeSettings

_PARTICLES_SHOWN = 150
_TRANSFORM_LIFE = 1.0  # s by which map to odom is post-dated, as AMCL does


class Outputs:
    def __init__(self, node: Node, task: Task, sensors: Sensors, settings: NodeSettings) -> None:
        self._node, self._task, self._sensors, self._settings = node, task, sensors, settings
        topics = {
            "~/belief": (BeliefSummary, 1),
            "~/pose": (PoseWithCovarianceStamped, 1),
            "~/particles": (PoseArray, 5),
            "~/path": (Path, 5),
            "~/macro_action": (MacroAction, 10),
            "/tf": (TFMessage, TF_DEPTH),
        }
        self._publishers: dict[str, Any] = {
            topic: node.create_publisher(kind, topic, depth)
            for topic, (kind, depth) in topics.items()
        }

    def close(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def header(self) -> Header:
        return Header(
            stamp=self._node.get_clock().now().to_msg(), frame_id=self._settings.map_frame
        )

    def rival(self) -> str | None:
        """A frame has one parent, so only one node may send the transform from the map."""
        topic = self._node.resolve_topic_name("amcl_pose")
        if self._settings.publish_tf and self._node.count_publishers(topic):
            return f"{topic} is published, so map to odom may have two senders: see publish_tf"
        return None

    def publish_belief(self) -> None:
        belief = self._task.belief()
        header = self.header()
        self._publishers["~/belief"].publish(conversions.belief_message(header, self._task, belief))
        if (pose := self._task.pose(belief)) is not None:
            self._publish_pose(header, pose, belief)
            self._publish_particles(header, belief)
            self._publish_transform(header, pose)

    def publish_plan(self, belief: Particles, actions: Floats) -> None:
        header = self.header()
        macro_action = conversions.macro_action_message(header, self._task.model, actions)
        self._publishers["~/macro_action"].publish(macro_action)
        if path := self._task.path(belief, actions):
            poses = [
                PoseStamped(header=header, pose=conversions.pose_message(pose)) for pose in path
            ]
            self._publishers["~/path"].publish(Path(header=header, poses=poses))

    def _publish_pose(self, header: Header, pose: Pose, belief: Particles) -> None:
        message = PoseWithCovarianceStamped(header=header)
        message.pose.pose = conversions.pose_message(pose)
        covariance = np.zeros((6, 6))
        planar = np.cov(belief.states[:, :3].T, aweights=belief.weights, ddof=0)
        covariance[np.ix_((0, 1, 5), (0, 1, 5))] = planar
        message.pose.covariance = covariance.ravel()
        self._publishers["~/pose"].publish(message)

    def _publish_particles(self, header: Header, belief: Particles) -> None:
        if self._publishers["~/particles"].get_subscription_count():
            poses = [conversions.pose_message(state) for state in belief.thinned(_PARTICLES_SHOWN)]
            self._publishers["~/particles"].publish(PoseArray(header=header, poses=poses))

    def _publish_transform(self, header: Header, pose: Pose) -> None:
        readings = self._sensors.readings
        if self._settings.publish_tf and (odometry := readings.odometry_pose) is not None:
            stamp = conversions.stamp_of(seconds_of(header.stamp) + _TRANSFORM_LIFE)
            x, y, yaw = compose(pose, inverse(odometry))
            turn = yaw_quaternion(yaw)
            if readings.is_ned:  # half a turn about the line between east and north
                turn = yaw_quaternion(yaw + math.pi / 2, roll=math.pi)
            parent, child = Header(stamp=stamp, frame_id=header.frame_id), readings.odometry_frame
            link = conversions.transform_message(parent, child or "", (x, y, 0.0), turn)
            self._publishers["/tf"].publish(TFMessage(transforms=[link]))
