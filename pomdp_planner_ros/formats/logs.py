"""What a recorded log gives: scans, each with the odometry at its time."""

from dataclasses import dataclass

from ..core.arrays import Floats
from ..geometry.poses import Pose


@dataclass(frozen=True, eq=False)
class LoggedScan:
    seconds: float
    odometry: Pose
    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    mount: Floats  # 4 x 4: the sensor's frame in the base's
