"""What the simulated arms' nodes share: trajectories in, and their readings out."""

from typing import Any

from geometry_msgs.msg import PointStamped, WrenchStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from ...formats.ros_fields import seconds_of
from ...tasks.records import Joints, Sighting, Wrench
from ..conversions import point_message, stamp_of, vector_message
from .bullet_arm import BulletArm
from .node import SimulationNode

_TOPICS = {
    Wrench: (WrenchStamped, "wrench"),
    Sighting: (PointStamped, "sighting"),
}


class TrajectoryNode(SimulationNode):
    def run_arm(self, arm: BulletArm, sensor: type, frame: str) -> None:
        """Beside its joints, the arm has one sensor, which reads in that frame."""
        self.create_subscription(JointTrajectory, "joint_trajectory", self._on_trajectory, 1)
        self.run_sensors(arm, sensor, frame, "joint_states")

    def run_sensors(self, arm: Any, sensor: type, frame: str, joint_states: str) -> None:
        """For an arm that takes its commands some other way."""
        self._arm, self._frame = arm, frame
        topics = {Joints: (JointState, joint_states), sensor: _TOPICS[sensor]}
        self._sensors = {kind: self.create_publisher(*topic, 10) for kind, topic in topics.items()}
        self.run(arm, arm.step_seconds)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        times = [seconds_of(point.time_from_start) for point in message.points]
        try:
            self._arm.command(message.joint_names, times, [one.positions for one in message.points])
        except ValueError as error:
            self._arm.command([], [], [])
            self.get_logger().warning(f"stopping for a bad trajectory: {error}")

    def report(self) -> None:
        for reading in self._arm.readings():
            message = self._sensors[type(reading)].msg_type(header=self.header(self._frame))
            if isinstance(reading, Joints):
                message.name, message.position = reading.names, reading.positions.tolist()
            elif isinstance(reading, Wrench):
                message.header.stamp = stamp_of(max(reading.seconds, 0.0))  # it may come late
                message.wrench.force = vector_message(reading.force)
                message.wrench.torque = vector_message(reading.torque)
            elif isinstance(reading, Sighting):
                message.point = point_message(reading.position)
            self._sensors[type(reading)].publish(message)
