"""Settings of Sphere-Search on a robot."""

from dataclasses import dataclass

from ...core.settings import setting
from ...formats.scenes import SceneSettings

ROBOTS = ("panda", "stretch")


@dataclass(frozen=True)
class SphereRobotSettings(SceneSettings):
    robot: str = setting("panda", "The arm, if `urdf` is unset", choices=ROBOTS)
    urdf: str | None = setting(None, "The URDF file of an arm of your own")
    srdf: str | None = setting(None, "An SRDF file, for the links that may touch")
    tip_link: str | None = setting(None, "That is to reach the target; unset, the gripper's")
