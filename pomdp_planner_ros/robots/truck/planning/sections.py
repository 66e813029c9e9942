"""A load's sections in pybullet, each alone, so that states share the rollouts of equal piles."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from .bay import MACROS, Bay, held_boxes
from .layout import Layout

_ALIKE = 0.08  # m; piles of the same boxes that differ by less count as one
_ACTION_AT = {(macro.height, macro.sides): action for action, macro in enumerate(MACROS)}


class Pile(NamedTuple):
    """The state of one section."""

    section: int
    masses: Floats
    boxes: Floats
    sight: int
    heights: tuple[int, ...]


class Pull(NamedTuple):
    """A macro-action as one pile meets it."""

    pile: int
    action: int  # on those sides alone where this pile is gripped
    is_shared: bool  # whether the suction also holds another pile, on the other side


class Sections:
    """Piles are numbered as they are met, and a load is a number for each section.

    Rollouts are kept, so that the filter and a tree search meet the states that were planned for.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._layouts = [layout.section(number) for number in range(layout.sections[-1] + 1)]
        self._bays = [Bay(own) for own in self._layouts]
        self.piles: list[Pile] = []
        self.fetched: dict[Pull, Floats] = {}  # rollouts that another process has made
        self._numbers: dict[tuple[int, int, bytes], int] = {}
        self._gripped: dict[tuple[int, int], tuple[int, ...]] = {}
        self._ends: dict[Pull, int] = {}

    def untouched(self, masses: Floats) -> tuple[int, ...]:
        return tuple(
            self._number(section, masses[self._layout.sections == section], own.places)
            for section, own in enumerate(self._layouts)
        )

    def after(self, piles: tuple[int, ...], action: int) -> tuple[int, ...]:
        pulls = self.pulls(piles, action)
        return tuple(self._end_of(pulls[pile]) if pile in pulls else pile for pile in piles)

    def pulls(self, piles: tuple[int, ...], action: int) -> dict[int, Pull]:
        """For each pile that the action touches."""
        gripped = {pile: sides for pile in piles if (sides := self._sides_gripped(pile, action))}
        count, height = len(set().union(*gripped.values())), MACROS[action].height
        return {
            pile: Pull(pile, _ACTION_AT[height, sides], height > 0 and count > len(sides))
            for pile, sides in gripped.items()
        }

    def unknown(self, pulls: Iterable[Pull]) -> list[Pull]:
        return [pull for pull in dict.fromkeys(pulls) if pull not in self._ends]

    def roll_out(self, pile: Pile, pull: Pull) -> Floats:
        key = self._key(pile.section, pile.masses, pile.boxes)
        noise = np.random.default_rng([zlib.crc32(key), pull.action + len(MACROS) * pull.is_shared])
        bay = self._bays[pile.section]
        return bay.boxes_after(
            bay.steps(pile.boxes, pile.masses, pull.action, noise, pull.is_shared)
        )

    def _sides_gripped(self, number: int, action: int) -> tuple[int, ...]:
        if (number, action) not in self._gripped:
            pile = self.piles[number]
            layout = self._layouts[pile.section]
            sides = layout.sides[held_boxes(layout, pile.boxes, action)]
            self._gripped[number, action] = tuple(sorted(set(sides.tolist())))
        return self._gripped[number, action]

    def _end_of(self, pull: Pull) -> int:
        if pull not in self._ends:
            pile = self.piles[pull.pile]
            boxes = self.fetched.pop(pull) if pull in self.fetched else self.roll_out(pile, pull)
            self._ends[pull] = self._number(pile.section, pile.masses, boxes)
        return self._ends[pull]

    def _number(self, section: int, masses: Floats, boxes: Floats) -> int:
        layout = self._layouts[section]
        sight, key = layout.sight_of(boxes), self._key(section, masses, boxes)
        number = self._numbers.setdefault((section, sight, key), len(self.piles))
        if number == len(self.piles):
            heights = tuple(layout.heights_of(boxes).tolist())
            self.piles.append(Pile(section, masses, boxes, sight, heights))
        return number

    def _key(self, section: int, masses: Floats, boxes: Floats) -> bytes:
        shifts = (boxes - self._layouts[section].places)[:, :3]
        return masses.tobytes() + np.round(shifts / _ALIKE).astype(np.int64).tobytes()
