"""What the demo listens to while its goal runs over ROS."""

from geometry_msgs.msg import PointStamped

from ....evaluation.recording import Recording
from ....evaluation.timeline import Timeline
from ....formats.ros_fields import seconds_of
from ....nodes.demo.recorders import Recorder, record_mobile_robot


def record_room(simulator: str, recording: Recording, walker: Timeline) -> Recorder:
    def on_walker(message: PointStamped) -> None:
        walker.add(seconds_of(message.header.stamp), (message.point.x, message.point.y))

    robot = record_mobile_robot(simulator, recording)
    return {**robot, f"{simulator}/pedestrian": (PointStamped, on_walker)}
