"""What the demo listens to while its goal runs over ROS."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseArray

from pomdp_planner_ros.msg import MacroAction

from ....core.arrays import Floats
from ....formats.ros_fields import seconds_of
from ....nodes.demo.recorders import (
    Recorder,
)
from .picture import TruckRecording


def record_truck(
    simulator: str, recording: TruckRecording, watch: Callable[[float, Floats], None]
) -> Recorder:
    def on_boxes(message: PoseArray) -> None:
        poses = ((pose.position, pose.orientation) for pose in message.poses)
        rows = [(at.x, at.y, at.z, q.x, q.y, q.z, q.w) for at, q in poses]
        watch(seconds_of(message.header.stamp), np.array(rows))

    def on_action(message: MacroAction) -> None:
        recording.actions.add(seconds_of(message.header.stamp), message.labels[0])

    return {
        f"{simulator}/boxes": (PoseArray, on_boxes),
        "planner_node/macro_action": (MacroAction, on_action),
    }
