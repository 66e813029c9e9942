"""Stacks of boxes in pybullet, and an unloader that pulls them out by suction or scoop."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.spaces import Discrete
from ....geometry.bullet import Bullet
from .layout import GONE, LEFT, PICK_HEIGHTS, RIGHT, Layout, are_left

STEP_SECONDS = 1 / 60
_LIFT_STEPS, _PULL_STEPS, _REST_STEPS = 12, 60, 30
_PULL, _LIFT = 0.55, 0.04  # m
_CLEAR = 0.01  # m by which a gripped box must leave the one below, or it is too heavy
_SUCTION, _SHARED_SUCTION = 330.0, 0.65  # N on one box, and its share when both sides are gripped
_SCOOP_FORCE, _SCOOP_STEPS = 3000.0, 42
_FRICTION = 0.6
_CREEP = 0.04  # m
_ON_CONVEYOR = -0.4  # y beyond which an upright box is carried away


class Macro(NamedTuple):
    name: str
    height: float  # at which it takes a box from each stack of its sides; 0 is a scoop
    sides: tuple[int, ...]


_VERBS = ("pick-high", "pick-middle", "pick-low", "scoop")
MACROS = tuple(
    Macro(f"{verb}-{name}", height, sides)
    for verb, height in zip(_VERBS, (*PICK_HEIGHTS, 0.0), strict=True)
    for name, sides in (("left", (LEFT,)), ("right", (RIGHT,)), ("both", (LEFT, RIGHT)))
)
ACTIONS = Discrete(*(macro.name for macro in MACROS))


def held_boxes(layout: Layout, boxes: Floats, action: int) -> Integers:
    macro, bottoms = MACROS[action], layout.tops - layout.sizes[:, 2]
    is_level = (bottoms <= macro.height) & (macro.height < layout.tops)
    is_reached = (is_level if macro.height else layout.on_floor) & are_left(boxes)
    is_served = np.array([side in macro.sides for side in (LEFT, RIGHT)])[layout.sides]
    return np.flatnonzero(is_reached & is_served)


class Bay:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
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
        shapes = [
            bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=size / 2)
            for size in layout.sizes
        ]
        self._bodies = [
            bullet.createMultiBody(1, shape, useMaximalCoordinates=True) for shape in shapes
        ]
        for body in (floor, *self._bodies):
            bullet.changeDynamics(body, -1, lateralFriction=math.sqrt(_FRICTION))
        self._tool = bullet.createMultiBody(0)
        self._left = np.ones(len(self._bodies), bool)

    def boxes_after(self, steps: Iterator[None]) -> Floats:
        for _ in steps:
            pass
        return self.boxes()

    def boxes(self) -> Floats:
        boxes = np.tile(GONE, (len(self._bodies), 1))
        for index in np.flatnonzero(self._left).tolist():
            position, turn = self._bullet.getBasePositionAndOrientation(self._bodies[index])
            boxes[index] = position + turn
        return boxes

    def steps(
        self,
        boxes: Floats,
        masses: Floats,
        action: int,
        rng: np.random.Generator,
        is_shared: bool = False,
    ) -> Iterator[None]:
        """Carries out a macro-action, and yields after each step of the physics.

        `is_shared` says that the unloader also grips boxes of the other side, outside this layout.
        """
        bullet, layout = self._bullet, self._layout
        self._arrange(boxes, masses)
        if not (held := held_boxes(layout, boxes, action).tolist()):
            return
        if MACROS[action].height:
            share = _SHARED_SUCTION if is_shared or len(set(layout.sides[held])) > 1 else 1.0
            forces = _SUCTION * share * rng.uniform(0.9, 1.1, layout.sections[-1] + 1)
            lift, count = _LIFT, _PULL_STEPS
        else:
            forces = np.full(layout.sections[-1] + 1, _SCOOP_FORCE)
            lift, count = 0.0, _SCOOP_STEPS
        grips = {one: self._grip(one, boxes[one], forces[layout.sections[one]]) for one in held}
        step, end = -_LIFT_STEPS if lift else 0, count + _REST_STEPS
        while (step := step + 1) <= end:
            pulled = _PULL * (1 - math.cos(math.pi * min(max(step, 0) / count, 1.0))) / 2
            bullet.resetBasePositionAndOrientation(self._tool, (0, -pulled, lift), GONE[3:])
            for one in list(grips) if lift and step >= 0 else ():
                if self._rise(one) - self._rise(one - 1) < _CLEAR:  # the seal breaks
                    bullet.removeConstraint(grips.pop(one))
                    end = end if grips else min(end, step + _REST_STEPS)
            bullet.stepSimulation()
            yield
        for grip in grips.values():
            bullet.removeConstraint(grip)
        self._undo_creep(boxes)
        self._convey()

    def _rise(self, index: int) -> float:
        height = self._bullet.getBasePositionAndOrientation(self._bodies[index])[0][2]
        return height - self._layout.places[index, 2]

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
        stacks = self._layout.stacks
        is_still = ~np.isin(stacks, stacks[shifts >= _CREEP])
        for index in np.flatnonzero(is_still & self._left & (after[:, 1] >= _ON_CONVEYOR)).tolist():
            self._put(index, before[index])

    def _put(self, index: int, box: Floats) -> None:
        self._bullet.resetBasePositionAndOrientation(self._bodies[index], box[:3], box[3:])

    def _convey(self) -> None:
        boxes = self.boxes()
        is_out = self._left & ~self._layout.have_fallen(boxes) & (boxes[:, 1] < _ON_CONVEYOR)
        for index in np.flatnonzero(is_out).tolist():
            self._park(index)
