"""Carries out a move of the lattice, and tells how it ended as the model would."""

import math

import numpy as np

from ...core.arrays import Floats
from .acting import Acting
from .planning.moves import FINISHED, LOST_TOUCH, TOUCHED, Move
from .planning.parts import STEP
from .probe import Probe


def walk(probe: Probe, move: Move, clear_steps: int, clearance: float) -> Acting[tuple[int, int]]:
    """Its steps and its ending. No hypothesis has it touch within `clear_steps`."""

    def feel(direction: Floats, reach: float, clear: int = 0) -> Acting[float | None]:
        start = probe.place
        if (touch := (yield from probe.advance(direction, reach, clear_for=clear * STEP))) is None:
            return None
        # The lattice has the plug half a step from a surface. Putting it there keeps later touches
        # from being too close to call. In a tight pocket there may be less room behind it.
        gap = STEP / 2 if direction[2] else min(STEP / 2, max(touch.distance, clearance))
        yield from probe.shift(start + (touch.distance - gap) * direction)
        return touch.distance

    along = np.array(move.along, float)
    if move.press is None:
        if (distance := (yield from feel(along, move.steps * STEP, clear_steps))) is None:
            return move.steps, FINISHED
        return min(max(math.floor(distance / STEP), 0), move.steps - 1), TOUCHED
    press = np.array(move.press, float)
    for steps in range(move.steps):
        start = probe.place
        if (yield from feel(press, max(STEP, STEP / 2 + probe.give(press)))) is None:
            yield from probe.shift(start)
            return steps, LOST_TOUCH
        if (yield from feel(along, STEP, clear_steps - steps)) is not None:
            return steps, TOUCHED
    return move.steps, FINISHED
