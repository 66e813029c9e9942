"""The names and times of the driver of Hello Robot's Stretch, for all that move its arm."""

import importlib.util
from pathlib import Path

from ..core.errors import file_error

ACTION = "stretch_controller/follow_joint_trajectory"
JOINT_STATES = "stretch/joint_states"
LIFT = "joint_lift"
TUBES = ("joint_arm_l3", "joint_arm_l2", "joint_arm_l1", "joint_arm_l0")  # of the telescope
EXTENSION = "wrist_extension"  # their sum, which one motor drives
GOAL_GAP = 0.2  # s within which a goal may not follow another
POINT_SECONDS = 10.0  # after which the driver gives up on a point
_URDF = "SE3/stretch_description_SE3_eoa_wrist_dw3_tool_sg3.urdf"


def stretch_urdf() -> Path:
    """Hello Robot's description of the Stretch 3."""
    package = importlib.util.find_spec("stretch_urdf")
    if package is None or package.origin is None:
        raise file_error(_URDF, "not installed: run `pip install hello-robot-stretch-urdf`")
    return Path(package.origin).parent / _URDF
