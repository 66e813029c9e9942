"""What the demo listens to while its goal runs over ROS."""

import numpy as np
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import JointState

from ....formats.ros_fields import seconds_of
from ....nodes.demo.recorders import Recorder, record_collisions, record_positions
from .picture import ArmRecording


def record_arm(simulator: str, joint_states: str, joints: int, recording: ArmRecording) -> Recorder:
    """Both simulators name the `joints` of the chain first."""

    def on_joints(message: JointState) -> None:
        recording.joints.add(seconds_of(message.header.stamp), np.array(message.position[:joints]))

    def on_target(message: PointStamped) -> None:
        recording.target = np.array([message.point.x, message.point.y, message.point.z])

    return {
        **record_positions(simulator, recording.tip),
        **record_collisions(simulator, recording),
        f"{simulator}/true_target": (PointStamped, on_target),
        joint_states: (JointState, on_joints),
    }
