"""Settings of the insertion task."""

from dataclasses import dataclass

from ...core.errors import setting_error
from ...core.settings import setting
from .planning.model import ContactSettings

DEMO_ARM = "kuka_iiwa/model.urdf"  # among pybullet's files


@dataclass(frozen=True)
class InsertionSettings(ContactSettings):
    urdf: str | None = setting(None, "The arm's URDF file; unset, pybullet's KUKA iiwa")
    tip_link: str | None = setting(None, "The link along whose z the plug points; unset, the last")
    contact_force: float = setting(1.0, "That counts as a touch", "N", above=0)
    insertion_force: float = setting(4.0, "That stops the plug in the socket", "N", above=0)
    force_limit: float = setting(30.0, "That aborts the goal", "N", above=0)
    step_time: float = setting(0.06, "For a step of 2 mm", "s", at_least=0.02, at_most=2)
    recoveries: int = setting(
        2, "Fresh starts, each with 6 mm more to every side", at_least=0, at_most=4
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.insertion_force < self.contact_force:
            raise setting_error("insertion_force must be at least contact_force")
