"""Guarded and surface-following moves, in steps of the lattice."""

from typing import NamedTuple, TypeVar

from ....core.arrays import Integers
from ....core.spaces import Discrete

Count = TypeVar("Count", int, Integers)
Step = tuple[int, int, int]
DIRECTIONS: dict[str, Step] = {
    "+x": (1, 0, 0),
    "-x": (-1, 0, 0),
    "+y": (0, 1, 0),
    "-y": (0, -1, 0),
    "up": (0, 0, 1),
    "down": (0, 0, -1),
}
_SIDES = ("+x", "-x", "+y", "-y")
_SLIDE_STEPS = 48
# How a move ends: at its length, against the socket, or where it loses the surface.
FINISHED, TOUCHED, LOST_TOUCH = range(3)


class Move(NamedTuple):
    """It stops a step short of contact. With `press`, it goes only while that way is blocked."""

    name: str
    along: Step
    steps: int
    press: Step | None = None


MOVES = (
    *(
        Move(f"{name} {2 * steps} mm", along, steps)
        for name, along in DIRECTIONS.items()
        for steps in (4, 16, 48)
    ),
    *(Move(f"slide {to}", DIRECTIONS[to], _SLIDE_STEPS, DIRECTIONS["down"]) for to in _SIDES),
    *(Move(f"slide up, pressing {on}", (0, 0, 1), _SLIDE_STEPS, DIRECTIONS[on]) for on in _SIDES),
)
ACTIONS = Discrete(*(move.name for move in MOVES))


def observation_of(steps: Count, ending: Count) -> Count:
    return 3 * steps + ending
