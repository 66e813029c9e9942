"""Where a load's boxes stand, which can be seen, and how their hidden masses are drawn.

x runs across the truck, y into it, and z up. Boxes are rows of x, y, z and a quaternion.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.settings import setting
from .heuristics import HEAVY_CHANCE

LOADS = ("regular", "ragged", "mixed", "columns")
GONE = np.array([0.0, -10.0, 0.0, 0.0, 0.0, 0.0, 1.0])
FALLEN_SIGHT, ASKEW_SIGHT = 16, 17
LEFT, RIGHT = range(2)
PICK_HEIGHTS = (1.95, 1.35, 0.75)  # m
ROOF = 2.4  # m

_STACK_X = (-0.9, -0.3, 0.3, 0.9)  # m
# m. At least 0.3 high, so that at most two boxes stand between one pick's height and the next's.
_SMALLEST, _LARGEST = (0.4, 0.32, 0.3), (0.52, 0.42, 0.45)
_LOWEST_FILL = {"regular": ROOF, "ragged": 0.9, "mixed": 1.5}  # m
_STRAY = 0.02  # m by which a box of a mixed load may stand off its stack's line
_LIGHT, _HEAVY, _SPREAD = 4.0, 11.0, 0.25  # kg, and the share by which one box may differ
_UPRIGHT, _ASKEW = math.cos(0.15), 0.1  # cosine of a tilt; m from its place


def layout_setting() -> Any:
    return setting(0, "Seed of the boxes' sizes and places, which can be seen", at_least=0)


@dataclass(frozen=True, eq=False)
class Layout:
    """Each array has a row for each box: stack by stack from the left, and from the floor up."""

    sizes: Floats
    places: Floats  # the boxes, before any is moved
    stacks: Integers  # numbered from 0, as the next two are
    consignments: Integers  # each is heavy or light as a whole
    sections: Integers  # each is simulated apart from the others, with noise of its own

    @cached_property
    def sides(self) -> Integers:
        return np.where(self.places[:, 0] < 0, LEFT, RIGHT)

    @cached_property
    def on_floor(self) -> Mask:
        return np.diff(self.stacks, prepend=-1) > 0

    @cached_property
    def tops(self) -> Floats:
        return self.places[:, 2] + self.sizes[:, 2] / 2

    def section(self, number: int) -> "Layout":
        own = self.sections == number
        numbered = (self.stacks, self.consignments, self.sections)
        from_zero = (numbers[own] - numbers[own][0] for numbers in numbered)
        return Layout(self.sizes[own], self.places[own], *from_zero)

    def draw_masses(self, rng: np.random.Generator) -> Floats:
        is_heavy = rng.random(self.consignments[-1] + 1) < HEAVY_CHANCE
        kinds = np.where(is_heavy, _HEAVY, _LIGHT)[self.consignments]
        return kinds * rng.uniform(1 - _SPREAD, 1 + _SPREAD, len(kinds))

    def have_fallen(self, boxes: Floats) -> Mask:
        is_upright = 1 - 2 * (boxes[:, 3] ** 2 + boxes[:, 4] ** 2) > _UPRIGHT
        has_dropped = boxes[:, 2] < self.places[:, 2] - self.sizes[:, 2] / 2
        left = are_left(boxes)
        is_hanging = ~np.roll(left, 1) & ~self.on_floor
        return left & (~is_upright | has_dropped | is_hanging)

    def heights_of(self, boxes: Floats) -> Integers:
        """The boxes in each stack."""
        return np.bincount(self.stacks[are_left(boxes)], minlength=self.stacks[-1] + 1)

    def sight_of(self, boxes: Floats) -> int:
        """One of 18: each side empty, low, middling or high; a fallen box; or one that juts out."""
        left = are_left(boxes)
        if self.have_fallen(boxes).any():
            return FALLEN_SIGHT
        if (np.abs(boxes - self.places)[left, 1] > _ASKEW).any():
            return ASKEW_SIGHT
        levels = 1 + np.searchsorted(PICK_HEIGHTS[:0:-1], self.tops)
        own = [levels[left & (self.sides == side)].max(initial=0) for side in (LEFT, RIGHT)]
        return int(4 * own[LEFT] + own[RIGHT])


def joint_sight(sights: list[int]) -> int:
    """What is seen of a load, from what is seen of each of its sections."""
    for sight in (FALLEN_SIGHT, ASKEW_SIGHT):
        if sight in sights:
            return sight
    return 4 * max(sight // 4 for sight in sights) + max(sight % 4 for sight in sights)


def are_left(boxes: Floats) -> Mask:
    return boxes[:, 1] != GONE[1]


def draw_layout(load: str, seed: int) -> Layout:
    """docs/manipulation.md states the distribution of each kind of load."""
    if load == "columns":
        return _two_columns()
    rng = np.random.default_rng([LOADS.index(load), seed])
    is_mixed, common = load == "mixed", rng.uniform(_SMALLEST, _LARGEST)
    sizes, places, numbers = [], [], []
    for stack, x in enumerate(_STACK_X):
        top, fill = 0.0, rng.uniform(_LOWEST_FILL[load], ROOF)
        while top + (size := rng.uniform(_SMALLEST, _LARGEST) if is_mixed else common)[2] <= fill:
            across, along = rng.uniform(-_STRAY, _STRAY, 2) * is_mixed
            sizes.append(size)
            places.append((x + across, along, top + size[2] / 2, *GONE[3:]))
            numbers.append(stack)
            top += size[2]
    stacks = np.array(numbers)
    consignments = stacks if is_mixed else stacks // 2
    return Layout(np.array(sizes), np.array(places), stacks, consignments, stacks)


def _two_columns() -> Layout:
    size, stacks = np.array([0.5, 0.34, 0.3]), np.arange(2).repeat(8)
    places = [(x, 0, size[2] * (row + 0.5), *GONE[3:]) for x in (-0.3, 0.3) for row in range(8)]
    return Layout(np.tile(size, (16, 1)), np.array(places), stacks, stacks, np.zeros_like(stacks))
