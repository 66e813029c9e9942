"""What the arm's own links must keep clear of: each other, the housing and the user's boxes."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError
from ...core.settings import rows_of
from ...formats.arm_files import load_arm
from ...formats.urdf import Urdf
from ...geometry.arm.planner import MotionPlanner
from ...geometry.arm.scene import Obstacle
from ...geometry.arm.spheres import Arm, Link, moved
from .planning.parts import STEP
from .settings import InsertionSettings


class Workspace:
    def __init__(self, settings: InsertionSettings) -> None:
        self._settings = settings
        self._unplugged: Arm | None = None  # the links that must not touch the housing
        self._checker: MotionPlanner | None = None
        self._near_housing: MotionPlanner | None = None
        source, arguments = settings.description, settings.named_xacro_arguments()
        urdf = Urdf(source, settings.tip_link, arguments)
        self.chain, self.advisories = urdf.chain, []
        boxes = [
            Obstacle(position=tuple(row[:3]), size=tuple(row[3:]))
            for row in rows_of(settings.obstacles or (), 6, "obstacles")
        ]
        if not settings.check_collisions:
            return
        if urdf.robot.find("link/collision") is None:
            self.advisories = ["the arm is not checked for collisions: no link has a <collision>"]
            return
        try:
            arm = load_arm(source, settings.srdf, settings.tip_link, xacro_arguments=arguments)
        except InputError as error:
            if settings.srdf or settings.obstacles:  # these ask for a check
                advice = "with problem.check_collisions false, the arm moves unchecked"
                raise InputError(error.code, f"{error.message}; {advice}") from None
            self.advisories = [f"the arm is not checked for collisions: {error.message}"]
            return
        links = [link for link in arm.links if not self._is_plug(link)]
        self._unplugged = Arm(self.chain, tuple(links), ()) if links else None
        self._checker = MotionPlanner(arm, boxes)
        self._checker.fault(self.chain.box().mean(axis=1))  # compiles now, and not during a goal

    def _is_plug(self, link: Link) -> bool:
        """Whether the description's shape for it ends where the plug does."""
        if link.frame != self.chain.tip_frame:
            return False
        shape = link.spheres
        if link.solid is not None:
            shape = np.vstack([np.pad(link.solid.vertices, ((0, 0), (0, 1))), link.solid.balls])
        ends = moved(np.linalg.inv(self.chain.tip), shape)[:, 2:].sum(axis=1)
        return bool(abs(ends.max() - self._settings.plug_length) < STEP)

    def forget_housing(self) -> None:
        self._near_housing = None

    def expect_housing(self, mouths: Floats, origin: Floats, axes: Floats) -> None:
        """Wherever one of these mouths puts it. They are in the frame of `origin` and `axes`."""
        if self._unplugged is None:
            return
        half = self._settings.housing.half
        low = mouths.min(axis=0) - np.append(half, self._settings.pocket_depth) - STEP / 2
        high = mouths.max(axis=0) + np.append(half, 0.0) + STEP / 2
        housing = Obstacle(
            position=tuple(origin + axes @ (low + high) / 2),
            quaternion_xyzw=tuple(Rotation.from_matrix(axes).as_quat()),
            size=tuple(high - low),
        )
        self._near_housing = MotionPlanner(self._unplugged, [housing])

    def check(self, angles: Floats) -> None:
        fault = self._checker and self._checker.fault(angles)
        if not fault and self._near_housing and (fault := self._near_housing.fault(angles)):
            fault = fault.replace("obstacle 0, a box", "where the housing may be")
        if fault:
            raise PlannerError(ErrorCode.COLLISION, f"the arm stops short of a collision: {fault}")
