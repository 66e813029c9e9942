"""Publishes the commands that are sent once: trajectories, and a model's own actions."""

from typing import Any

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pomdp_planner_ros.msg import MacroAction

from ...tasks.records import JointMove, ModelAction
from ...tasks.task import Task
from ..conversions import macro_action_message, stamp_of


class Commands:
    def __init__(self, node: Node, task: Task) -> None:
        self._node, self._task = node, task
        self.publishers: dict[type, Any] = {
            JointMove: node.create_publisher(JointTrajectory, "joint_trajectory", 1),
            ModelAction: node.create_publisher(MacroAction, "macro_action", 1),
        }
        self.outcomes_due = 0  # what the count of outcomes will be once the robot is idle

    def close(self) -> None:
        for publisher in self.publishers.values():
            self._node.destroy_publisher(publisher)

    def send(self, command: JointMove | ModelAction) -> None:
        if isinstance(command, ModelAction):
            header = Header(stamp=self._node.get_clock().now().to_msg())
            message = macro_action_message(header, self._task.model, command.action[None])
        else:
            end = stamp_of(command.seconds)
            point = JointTrajectoryPoint(
                positions=command.positions.tolist(),
                velocities=[0.0] * len(command.names),
                time_from_start=Duration(sec=end.sec, nanosec=end.nanosec),
            )
            # A stamp of zero tells a controller to start at once.
            message = JointTrajectory(joint_names=list(command.names), points=[point])
        self.publishers[type(command)].publish(message)
