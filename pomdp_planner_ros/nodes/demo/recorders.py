"""What the demo listens to while its goal runs, as the message type and handler of each topic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped, WrenchStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt32

from pomdp_planner_ros.msg import BeliefSummary, MacroAction

from ...core.arrays import Floats
from ...evaluation.recording import Recording
from ...evaluation.timeline import Timeline
from ...formats.ros_fields import pose_of, seconds_of
from ...robots.insertion.simulation.picture import InsertionRecording
from ...robots.panda.simulation.picture import ArmRecording
from ...robots.truck.simulation.picture import TruckRecording
from ..inputs.readings import wrench_of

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
        **_collisions(simulator, recording),
        "planner_node/particles": (PoseArray, on_particles),
        "planner_node/path": (Path, on_plan),
    }


def record_insertion(
    simulator: str, recording: InsertionRecording, count: Callable[[float, int], None]
) -> Recorder:
    def on_wrench(message: WrenchStamped) -> None:
        wrench = wrench_of(message)
        recording.forces.add(wrench.seconds, wrench.force)

    def on_belief(message: BeliefSummary) -> None:
        count(seconds_of(message.header.stamp), message.particles)

    return {
        **_true_positions(simulator, recording.plug),
        **_collisions(simulator, recording),
        "wrench": (WrenchStamped, on_wrench),
        "planner_node/belief": (BeliefSummary, on_belief),
    }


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


def record_room(simulator: str, recording: Recording, walker: Timeline) -> Recorder:
    def on_walker(message: PointStamped) -> None:
        walker.add(seconds_of(message.header.stamp), (message.point.x, message.point.y))

    robot = record_mobile_robot(simulator, recording)
    return {**robot, f"{simulator}/pedestrian": (PointStamped, on_walker)}


def record_panda(simulator: str, recording: ArmRecording) -> Recorder:
    def on_joints(message: JointState) -> None:
        recording.joints.add(seconds_of(message.header.stamp), np.array(message.position))

    def on_target(message: PointStamped) -> None:
        recording.target = np.array([message.point.x, message.point.y, message.point.z])

    return {
        **_true_positions(simulator, recording.tip),
        **_collisions(simulator, recording),
        f"{simulator}/true_target": (PointStamped, on_target),
        "joint_states": (JointState, on_joints),
    }


def _true_positions(simulator: str, timeline: Timeline) -> Recorder:
    def on_truth(message: PoseStamped) -> None:
        at = message.pose.position
        timeline.add(seconds_of(message.header.stamp), np.array([at.x, at.y, at.z]))

    return {f"{simulator}/true_pose": (PoseStamped, on_truth)}


def _collisions(
    simulator: str, recording: Recording | InsertionRecording | ArmRecording
) -> Recorder:
    def on_collision(message: UInt32) -> None:
        recording.collisions = message.data

    return {f"{simulator}/collisions": (UInt32, on_collision)}
