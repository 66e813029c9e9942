"""Publishes the belief and the plan, for other nodes and for RViz."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from pomdp_planner_ros.msg import BeliefSummary, MacroAction

from ...core.arrays import Floats
from ...core.particles import Particles
from ...geometry.poses import Pose
from ...tasks.task import Task
from .. import conversions
from ..inputs.sensors import Sensors
from ..settings import NodeSettings

_PARTICLES_SHOWN = 150


class Outputs:
    def __init__(self, node: Node, task: Task, sensors: Sensors, settings: NodeSettings) -> None:
        self._node, self._task, self._sensors, self._settings = node, task, sensors, settings
        topics = {
            "~/belief": (BeliefSummary, 1),
            "~/pose": (PoseWithCovarianceStamped, 1),
            "~/particles": (PoseArray, 5),
            "~/path": (Path, 5),
            "~/macro_action": (MacroAction, 10),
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

    def publish_belief(self) -> tuple[Particles, PoseWithCovarianceStamped] | None:
        """Returns it, and its pose, if it has one."""
        belief, header, frames = self._task.belief(), self.header(), self._sensors.frames
        if (summary := self._publishers["~/belief"]).get_subscription_count():
            summary.publish(conversions.belief_message(header, self._task, belief))
        if (pose := self._task.pose(belief)) is None:
            return None
        if self._settings.publish_tf:
            frames.send(header, pose)
        self._publish_particles(header, belief)
        return belief, self._publish_pose(header, pose, belief)

    def publish_plan(self, belief: Particles, actions: Floats) -> None:
        header = self.header()
        macro_action = conversions.macro_action_message(header, self._task.model, actions)
        self._publishers["~/macro_action"].publish(macro_action)
        if path := self._task.path(belief, actions):
            poses = [
                PoseStamped(header=header, pose=conversions.pose_message(pose)) for pose in path
            ]
            self._publishers["~/path"].publish(Path(header=header, poses=poses))

    def _publish_pose(
        self, header: Header, pose: Pose, belief: Particles
    ) -> PoseWithCovarianceStamped:
        message = PoseWithCovarianceStamped(header=header)
        message.pose.pose = conversions.pose_message(pose)
        covariance = np.zeros((6, 6))
        planar = np.cov(belief.states[:, :3].T, aweights=belief.weights, ddof=0)
        covariance[np.ix_((0, 1, 5), (0, 1, 5))] = planar
        message.pose.covariance = covariance.ravel()
        self._publishers["~/pose"].publish(message)
        return message

    def _publish_particles(self, header: Header, belief: Particles) -> None:
        if self._publishers["~/particles"].get_subscription_count():
            poses = [conversions.pose_message(state) for state in belief.thinned(_PARTICLES_SHOWN)]
            self._publishers["~/particles"].publish(PoseArray(header=header, poses=poses))
