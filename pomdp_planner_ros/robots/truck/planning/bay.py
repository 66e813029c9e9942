"""Two columns of boxes in pybullet, and an unloader that pulls them out by suction or scoop.

x runs across the truck, y into it, and z up. Boxes are rows of x, y, z and a quaternion.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.spaces import Discrete
from ....geometry.bullet import Bullet
from .heuristics import HEAVY_CHANCE

ROWS, COLUMNS = 8, 2
BOX = np.array([0.5, 0.34, 0.3])  # m
_COLUMN_X = np.array([-0.3, 0.3])
STEP_SECONDS = 1 / 60
_LIFT_STEPS, _PULL_STEPS, _REST_STEPS = 12, 60, 30
_PULL, _LIFT = 0.55, 0.04  # m
_CLEAR = 0.01  # m by which a gripped box must leave the one below, or it is too heavy
_SUCTION, _SHARED_SUCTION = 330.0, 0.65  # N on one box, and its share when two are gripped
_SCOOP_FORCE, _SCOOP_STEPS = 3000.0, 42
_LIGHT, _HEAVY, _SPREAD = 4.0, 11.0, 0.25  # kg, and the share by which one box may differ
_FRICTION = 0.6
_CREEP = 0.04  # m
_ON_CONVEYOR = -0.4  # y beyond which an upright box is carried away
_UPRIGHT, _ASKEW = math.cos(0.15), 0.1  # cosine of a tilt; m from its column's line
GONE = np.array([0.0, -10.0, 0.0, 0.0, 0.0, 0.0, 1.0])
FALLEN_SIGHT, ASKEW_SIGHT = 16, 17


class Macro(NamedTuple):
    name: str
    row: int  # of the box that is pulled; 0 is a scoop
    columns: tuple[int, ...]


MACROS = tuple(
    Macro(f"{verb}-{side}", row, columns)
    for verb, row in (("pick-high", 6), ("pick-middle", 4), ("pick-low", 2), ("scoop", 0))
    for side, columns in (("left", (0,)), ("right", (1,)), ("both", (0, 1)))
)
ACTIONS = Discrete(*(macro.name for macro in MACROS))


def full_load() -> Floats:
    """Column by column, from the floor up."""
    heights = BOX[2] * (np.arange(ROWS) + 0.5)
    return np.array([(x, 0, z, 0, 0, 0, 1) for x in _COLUMN_X for z in heights], dtype=float)


def draw_masses(rng: np.random.Generator) -> Floats:
    """A column is heavy or light as a whole, and its boxes vary round that."""
    kinds = np.where(rng.random(COLUMNS) < HEAVY_CHANCE, _HEAVY, _LIGHT).repeat(ROWS)
    return kinds * rng.uniform(1 - _SPREAD, 1 + _SPREAD, len(kinds))


def are_left(boxes: Floats) -> Mask:
    return boxes[:, 1] != GONE[1]


def have_fallen(boxes: Floats) -> Mask:
    is_upright = 1 - 2 * (boxes[:, 3] ** 2 + boxes[:, 4] ** 2) > _UPRIGHT
    has_dropped = boxes[:, 2] < full_load()[:, 2] - BOX[2] / 2
    left = are_left(boxes)
    is_hanging = ~np.roll(left, 1) & (np.arange(len(left)) % ROWS > 0)
    return left & (~is_upright | has_dropped | is_hanging)


def heights_of(boxes: Floats) -> Integers:
    return are_left(boxes).reshape(COLUMNS, ROWS).sum(axis=1)


def sight_of(boxes: Floats) -> int:
    """One of 18: each column empty, low, middling or high; a fallen box; or one that juts out."""
    if have_fallen(boxes).any():
        return FALLEN_SIGHT
    if (np.abs(boxes[are_left(boxes), 1]) > _ASKEW).any():
        return ASKEW_SIGHT
    left, right = np.minimum((heights_of(boxes) + 1) // 2, 3)
    return int(4 * left + right)


class Bay:
    def __init__(self) -> None:
        self._bullet = bullet = Bullet()
        bullet.setGravity(0, 0, -9.81)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=STEP_SECONDS,
            numSolverIterations=25,
            warmStartingFactor=0.95,  # without it, a tall stack sways and falls by itself
            deterministicOverlappingPairs=1,
        )
        floor = bullet.createMultiBody(
            0, bullet.createCollisionShape(bullet.GEOM_PLANE), useMaximalCoordinates=True
        )
        shape = bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=BOX / 2)
        self._bodies = [
            bullet.createMultiBody(1, shape, useMaximalCoordinates=True)
            for _ in range(ROWS * COLUMNS)
        ]
        for body in (floor, *self._bodies):
            bullet.changeDynamics(body, -1, lateralFriction=math.sqrt(_FRICTION))
        self._tool = bullet.createMultiBody(0)
        self._left = np.ones(len(self._bodies), bool)

    def run(self, boxes: Floats, masses: Floats, action: int, rng: np.random.Generator) -> Floats:
        for _ in self.steps(boxes, masses, action, rng):
            pass
        return self.boxes()

    def boxes(self) -> Floats:
        boxes = np.tile(GONE, (len(self._bodies), 1))
        for index in np.flatnonzero(self._left).tolist():
            position, turn = self._bullet.getBasePositionAndOrientation(self._bodies[index])
            boxes[index] = position + turn
        return boxes

    def steps(
        self, boxes: Floats, masses: Floats, action: int, rng: np.random.Generator
    ) -> Iterator[None]:
        """Carries out a macro-action, and yields after each step of the physics."""
        bullet, macro = self._bullet, MACROS[action]
        self._arrange(boxes, masses)
        held = [one for column in macro.columns if self._left[one := column * ROWS + macro.row]]
        if not held:
            return
        if macro.row:
            force = _SUCTION * (_SHARED_SUCTION if len(held) > 1 else 1.0) * rng.uniform(0.9, 1.1)
            lift, count = _LIFT, _PULL_STEPS
        else:
            force, lift, count = _SCOOP_FORCE, 0.0, _SCOOP_STEPS
        grips = {one: self._grip(one, boxes[one], force) for one in held}
        step, end = -_LIFT_STEPS if lift else 0, count + _REST_STEPS
        while (step := step + 1) <= end:
            pulled = _PULL * (1 - math.cos(math.pi * min(max(step, 0) / count, 1.0))) / 2
            bullet.resetBasePositionAndOrientation(self._tool, (0, -pulled, lift), GONE[3:])
            for one in list(grips) if lift and step >= 0 else ():
                if self._height(one) - self._height(one - 1) < BOX[2] + _CLEAR:  # the seal breaks
                    bullet.removeConstraint(grips.pop(one))
                    end = end if grips else min(end, step + _REST_STEPS)
            bullet.stepSimulation()
            yield
        for grip in grips.values():
            bullet.removeConstraint(grip)
        self._undo_creep(boxes)
        self._convey()

    def _height(self, index: int) -> float:
        return self._bullet.getBasePositionAndOrientation(self._bodies[index])[0][2]

    def _grip(self, index: int, box: Floats, force: float) -> int:
        bullet, origin = self._bullet, (0, 0, 0)
        grip = bullet.createConstraint(
            self._tool, -1, self._bodies[index], -1, bullet.JOINT_FIXED, origin, box[:3], origin
        )
        bullet.changeConstraint(grip, maxForce=force)
        return grip

    def _arrange(self, boxes: Floats, masses: Floats) -> None:
        # All are parked first, so that no contact of the last run sways this one.
        for index in np.flatnonzero(self._left).tolist():
            self._park(index)
        self._bullet.performCollisionDetection()
        self._left = are_left(boxes)
        for index, body in enumerate(self._bodies):
            if self._left[index]:
                self._bullet.changeDynamics(body, -1, mass=masses[index])
                self._put(index, boxes[index])
            else:
                self._park(index)

    def _park(self, index: int) -> None:
        self._left[index] = False
        self._put(index, np.array([2.0 * index, 50, 1000, *GONE[3:]]))

    def _undo_creep(self, before: Floats) -> None:
        """The solver lets a tall stack wander, which over several actions would topple it."""
        after = self.boxes()
        shifts = np.abs(after - before)[:, :3].max(axis=1) * (after[:, 1] >= _ON_CONVEYOR)
        is_still = (shifts.reshape(COLUMNS, ROWS).max(axis=1) < _CREEP).repeat(ROWS)
        for index in np.flatnonzero(is_still & self._left & (after[:, 1] >= _ON_CONVEYOR)).tolist():
            self._put(index, before[index])

    def _put(self, index: int, box: Floats) -> None:
        self._bullet.resetBasePositionAndOrientation(self._bodies[index], box[:3], box[3:])

    def _convey(self) -> None:
        boxes = self.boxes()
        is_out = self._left & ~have_fallen(boxes) & (boxes[:, 1] < _ON_CONVEYOR)
        for index in np.flatnonzero(is_out).tolist():
            self._park(index)
