"""Settings of the insertion task."""

import shlex
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from ...core.errors import setting_error
from ...core.settings import rows_of, setting
from ...geometry.bullet import bundled
from .planning.model import ContactSettings

ARMS = {"kuka": "kuka_iiwa/model.urdf", "xarm6": "xarm/xarm6_robot.urdf"}  # among pybullet's files
PLUG_LENGTH = 0.14  # m


@dataclass(frozen=True)
class InsertionSettings(ContactSettings):
    urdf: str | None = setting(
        None, "The arm: a URDF or xacro file, its text, or pybullet's kuka or xarm6; unset, kuka"
    )
    tip_link: str | None = setting(None, "The link along whose z the plug points; unset, the last")
    contact_force: float = setting(
        1.0, "That counts as a touch; a noisy sensor raises it", "N", above=0
    )
    insertion_force: float = setting(4.0, "That stops the plug in the socket", "N", above=0)
    force_limit: float = setting(30.0, "That aborts the goal", "N", above=0)
    step_time: float = setting(0.06, "For a step of 2 mm", "s", at_least=0.02, at_most=2)
    recoveries: int = setting(
        2, "Fresh starts, each with 6 mm more to every side", at_least=0, at_most=4
    )
    _: KW_ONLY
    srdf: str | None = setting(None, "The arm's SRDF file or its text, for links that may touch")
    xacro_arguments: str | None = setting(None, "For the URDF, as 'name:=value other:=value'")
    plug_length: float = setting(
        PLUG_LENGTH, "From the tip link to the plug's tip", "m", at_least=0, at_most=1
    )
    obstacles: tuple[float, ...] | None = setting(
        None, "Boxes such as a table, in the URDF's root frame: rows of a middle and 3 sides", "m"
    )
    check_collisions: bool = setting(True, "Whether the arm's links are checked before each step")
    max_stiffness: float = setting(
        100_000.0, "That the wrist may have; it sets the steps until that is felt", "N/m", above=0
    )
    noiseless_sensor: bool = setting(
        False, "For a simulator: a force that never changes is not taken for a frozen sensor"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.insertion_force < self.contact_force:
            raise setting_error("insertion_force must be at least contact_force")
        if (rows_of(self.obstacles or (), 6, "obstacles")[:, 3:] <= 0).any():
            raise setting_error("obstacles must have sides above 0")
        self.named_xacro_arguments()

    @property
    def description(self) -> str | Path:
        name = self.urdf or "kuka"
        return bundled(ARMS[name]) if name in ARMS else name

    def named_xacro_arguments(self) -> dict[str, str]:
        try:
            return dict(word.split(":=", 1) for word in shlex.split(self.xacro_arguments or ""))
        except ValueError:
            cause = f"xacro_arguments must be words like name:=value, not {self.xacro_arguments!r}"
            raise setting_error(cause) from None
