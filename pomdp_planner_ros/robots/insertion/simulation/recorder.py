"""What the demo listens to while its goal runs over ROS."""

from collections.abc import Callable

from geometry_msgs.msg import WrenchStamped

from pomdp_planner_ros.msg import BeliefSummary

from ....formats.ros_fields import seconds_of
from ....nodes.demo.recorders import (
    Recorder,
    record_collisions,
    record_positions,
)
from ....nodes.inputs.readings import wrench_of
from .picture import InsertionRecording


def record_insertion(
    simulator: str, recording: InsertionRecording, count: Callable[[float, int], None]
) -> Recorder:
    def on_wrench(message: WrenchStamped) -> None:
        wrench = wrench_of(message)
        recording.forces.add(wrench.seconds, wrench.force)

    def on_belief(message: BeliefSummary) -> None:
        count(seconds_of(message.header.stamp), message.particles)

    return {
        **record_positions(simulator, recording.plug),
        **record_collisions(simulator, recording),
        "wrench": (WrenchStamped, on_wrench),
        "planner_node/belief": (BeliefSummary, on_belief),
    }
