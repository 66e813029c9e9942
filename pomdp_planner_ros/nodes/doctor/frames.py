"""Checks the transforms from odometry to the base, and from the base to the laser."""

import math
from collections.abc import Iterator

from ...core.arrays import Floats
from .findings import Check, Finding, listed
from .tf_tree import TfTree
from .visit import Visit

_CHECK = Check("frames")
_MOST_TILT = 5.0  # degrees
_FRAMES_SHOWN = 8


def check_frames(visit: Visit, tree: TfTree) -> Iterator[Finding]:
    for one in visit.graph.publishers_of(f"{tree.topic}_static"):
        if not (one.is_latched and one.is_reliable):
            yield _CHECK.fault(
                f"{one.node} does not latch {one.topic}, so its QoS will not match.",
                "Have it publish as reliable and transient local.",
            )
    if tree.laser == "":
        yield _CHECK.fault("The scans name no frame.", "Set frame_id in the LiDAR's driver.")
    elif (mount := tree.mount) is not None:
        yield _judge_mount(tree, mount)
    elif tree.laser:
        remedy = "Start robot_state_publisher, or a static_transform_publisher for the laser."
        yield _unjoined(tree, tree.base, tree.laser, remedy)
    if tree.odom == "":
        yield _CHECK.fault("The odometry names no frame.", "Set the odom frame in its driver.")
    elif tree.odom:
        yield _judge_odometry(tree, tree.odom)


def _judge_odometry(tree: TfTree, odom: str) -> Finding:
    if not tree.has_odometry:
        remedy = "Have the base's driver send it: on a Stretch, with broadcast_odom_tf:=True."
        return _unjoined(tree, odom, tree.base, remedy)
    for child, parent in tree.parents.items():
        if parent == odom and tree.has_several_senders(child):
            return _CHECK.fault(
                f"'{odom}' to '{child}' has more than one sender on {tree.topic}.",
                "If a filter such as robot_localization sends it, turn it off in the driver.",
            )
    return _CHECK.ok(f"{tree.topic} joins '{odom}' to '{tree.base}'.")


def _unjoined(tree: TfTree, parent: str, child: str, remedy: str) -> Finding:
    if tree.frames and tree.base not in tree.frames:
        likely = sorted(tree.frames, key=lambda frame: ("base" not in frame, frame))
        remedy += f" Or set base_frame: {tree.topic} has {listed(likely[:_FRAMES_SHOWN])}."
    return _CHECK.fault(f"TF has no transform from '{parent}' to '{child}'.", remedy)


def _judge_mount(tree: TfTree, mount: Floats) -> Finding:
    tilt = math.degrees(math.acos(min(abs(mount[2, 2]), 1.0)))
    x, y, z = mount[:3, 3].round(2) + 0.0
    laser = f"The laser '{tree.laser}' is at ({x:g}, {y:g}, {z:g}) in '{tree.base}'"
    if tilt > _MOST_TILT:
        return _CHECK.fault(
            f"{laser}, tilted by {tilt:.0f} degrees, so it may take the floor for a wall.",
            "Mount it level, or mend its roll and pitch in the robot's description.",
        )
    if mount[2, 2] < 0:
        return _CHECK.note(
            f"{laser}, upside down. The planner allows for that.",
            "If it is really upright, mend its roll in the robot's description.",
        )
    heading = round(math.degrees(math.atan2(mount[1, 0], mount[0, 0])))
    return _CHECK.ok(f"{laser}, level, and turned by {heading} degrees.")
