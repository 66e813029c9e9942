"""Configurations that put the tip at a scene's places, and how they change if a place moves."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from ....geometry.arm.chain import Chain
from ....geometry.arm.planner import MotionPlanner
from ....geometry.arm.spheres import Arm
from ....jit.record import Record
from ....jit.vectors import copy_into
from .base import ArmScene

_TRIES, _ENOUGH = 80, 4
_OVERHEAD = 0.3  # m from the first joint's axis, within which a place has no bearing to speak of


def pointing(direction: Floats) -> Floats:
    """A tip's rotation with z that way and y level."""
    z = direction / np.linalg.norm(direction)
    y = np.cross(z, (0.0, 0.0, 1.0)) if abs(z[2]) < 0.999 else np.array([0.0, -1.0, 0.0])
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, z), y, z])


class Sites(Record):
    def __init__(self, chain: Chain, angles: Sequence[Floats]) -> None:
        self.angles = np.array(angles)
        self.slopes = np.array([chain.slopes(one) for one in angles])
        self.box = chain.box()

    def aim(self, site: int, dx: float, dy: float, dz: float, angles: Floats) -> None:
        """For the site moved a little, to first order."""
        copy_into(angles, self.angles[site])
        self.shift(site, dx, dy, dz, angles)

    def shift(self, site: int, dx: float, dy: float, dz: float, angles: Floats) -> None:
        """Moves the tip of a configuration that is near the site's."""
        for joint in range(len(angles)):
            along_x, along_y, along_z = self.slopes[site, joint]
            shift = dx * along_x + dy * along_y + dz * along_z
            low, high = self.box[joint]
            angles[joint] = min(max(angles[joint] + shift, low), high)


def sites_in(arm: Arm, scene: ArmScene, poses: Sequence[tuple[Floats, Floats | None]]) -> Sites:
    """Each has a position and perhaps a rotation. A free solution near the start is kept."""
    rows = ((tuple(at), None if turn is None else tuple(turn.flat)) for at, turn in poses)
    return Sites(arm.chain, _solved(arm, scene, tuple(rows)))


@lru_cache(maxsize=8)  # it takes seconds, and each episode makes its models anew
def _solved(arm: Arm, scene: ArmScene, poses: tuple[Any, ...]) -> list[Floats]:
    planner, home = MotionPlanner(arm, scene.fixtures()), np.array(scene.start)
    return [
        _solve(arm.chain, home, np.array(at), turn and np.reshape(turn, (3, 3)), planner)
        for at, turn in poses
    ]


def _solve(
    chain: Chain,
    home: Floats,
    position: Floats,
    rotation: Floats | None,
    planner: MotionPlanner,
) -> Floats:
    rng, found, (low, high) = np.random.default_rng(0), list[Floats](), chain.box().T
    if np.hypot(*position[:2]) > _OVERHEAD and not chain.slides[0]:
        home = np.append(np.arctan2(position[1], position[0]), home[1:])  # facing the place
    for attempt in range(3 * _TRIES):
        if attempt < _TRIES:
            guess = rng.normal(home, min(0.1 * attempt, 1.0)).clip(low, high)
        elif found:
            break
        else:  # a joint's limit may bar every way from the start
            guess = rng.uniform(low, high)
        angles = chain.reach(guess, position, rotation)
        if angles is not None and planner.fault(angles) is None:
            found.append(angles)
        if len(found) == _ENOUGH:
            break
    if not found:
        where = ", ".join(f"{part:.3g}" for part in position)
        raise InputError(ErrorCode.GOAL_UNREACHABLE, f"the arm cannot put its tip at ({where})")
    return min(found, key=lambda angles: float(np.linalg.norm(angles - home)))
