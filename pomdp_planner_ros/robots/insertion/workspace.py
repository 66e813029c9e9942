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
from .planning.parts import STEP
from .settings import InsertionSettings


class Workspace:
    def __init__(self, settings: InsertionSettings) -> None:
        self._settings, self._arm = settings, None
        source, arguments = settings.description, settings.named_xacro_arguments()
        urdf = Urdf(source, settings.tip_link, arguments)
        self.chain, self.advisories = urdf.chain, []
        self._boxes = [
            Obstacle(position=tuple(row[:3]), size=tuple(row[3:]))
            for row in rows_of(settings.obstacles or (), 6, "obstacles")
        ]
        if not settings.check_collisions:
            return
        if urdf.robot.find("link/collision") is None:
            self.advisories = ["the arm is not checked for collisions: no link has a <collision>"]
            return
        try:
            self._arm = load_arm(
                source, settings.srdf, settings.tip_link, xacro_arguments=arguments
            )
        except InputError as error:
            advice = "with problem.check_collisions false, the arm moves unchecked"
            raise InputError(error.code, f"{error.message}; {advice}") from None
        self.forget_housing()

    def forget_housing(self) -> None:
        self._checker = self._arm and MotionPlanner(self._arm, self._boxes)

    def expect_housing(self, mouths: Floats, origin: Floats, axes: Floats) -> None:
        """Wherever one of these mouths puts it. They are in the frame of `origin` and `axes`."""
        if self._arm is None:
            return
        half = self._settings.housing.half
        low = mouths.min(axis=0) - np.append(half, self._settings.pocket_depth) - STEP / 2
        high = mouths.max(axis=0) + np.append(half, 0.0) + STEP / 2
        housing = Obstacle(
            position=tuple(origin + axes @ (low + high) / 2),
            quaternion_xyzw=tuple(Rotation.from_matrix(axes).as_quat()),
            size=tuple(high - low),
        )
        self._checker = MotionPlanner(self._arm, [*self._boxes, housing])

    def check(self, angles: Floats) -> None:
        if self._arm is not None and self._checker and (fault := self._checker.fault(angles)):
            fault = fault.replace(f"obstacle {len(self._boxes)}, a box", "where the housing may be")
            raise PlannerError(ErrorCode.COLLISION, f"the arm stops short of a collision: {fault}")
