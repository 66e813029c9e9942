"""What the demo listens to while its goal runs, as the message type and handler of each topic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import UInt32
from visualization_msgs.msg import MarkerArray

from ...evaluation.recording import Recording
from ...evaluation.timeline import Timeline
from ...formats.ros_fields import pose_of, seconds_of

# The first topic is the simulator's truth, which is stamped and never stops.
Recorder = dict[str, tuple[type, Callable[[Any], None]]]


def record_mobile_robot(simulator: str, recording: Recording) -> Recorder:
    def on_truth(message: PoseStamped) -> None:
        time, pose = seconds_of(message.header.stamp), message.pose
        recording.add_pose(time, pose_of(pose), pose.position.z)

    def on_particles(message: PoseArray) -> None:
        poses = np.array([pose_of(pose) for pose in message.poses])
        recording.beliefs.append((seconds_of(message.header.stamp), poses))

    def on_plan(message: Path) -> None:
        poses = np.array([pose_of(stamped.pose) for stamped in message.poses])
        recording.plans.append((seconds_of(message.header.stamp), poses))

    return {
        f"{simulator}/true_pose": (PoseStamped, on_truth),
        **record_collisions(simulator, recording),
        "planner_node/particles": (PoseArray, on_particles),
        "planner_node/path": (Path, on_plan),
    }


def record_marks(recording: Recording) -> Recorder:
    def on_markers(message: MarkerArray) -> None:
        time = seconds_of(message.markers[0].header.stamp)
        for kind in ("obstacle", "person", "forecast"):
            points = [
                (at.x, at.y) for one in message.markers if one.ns == kind for at in one.points
            ]
            recording.marks[kind].append((time, np.reshape(points, (-1, 2))))

    return {"planner_node/markers": (MarkerArray, on_markers)}


def record_people(simulator: str, recording: Recording) -> Recorder:
    def on_people(message: PoseArray) -> None:
        places = np.array([pose_of(pose)[:2] for pose in message.poses])
        recording.people.append((seconds_of(message.header.stamp), places))

    return {f"{simulator}/people": (PoseArray, on_people)}


def record_positions(simulator: str, timeline: Timeline) -> Recorder:
    def on_truth(message: PoseStamped) -> None:
        at = message.pose.position
        timeline.add(seconds_of(message.header.stamp), np.array([at.x, at.y, at.z]))

    return {f"{simulator}/true_pose": (PoseStamped, on_truth)}


def record_collisions(simulator: str, recording: Any) -> Recorder:
    def on_collision(message: UInt32) -> None:
        recording.collisions = message.data

    return {f"{simulator}/collisions": (UInt32, on_collision)}
