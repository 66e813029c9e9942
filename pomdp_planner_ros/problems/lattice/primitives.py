"""Motion primitives between the cells of a lattice with four headings. Lengths are in cells."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.spaces import Discrete

_QUARTER = math.pi / 2
_SWERVE, _SWERVE_RADIUS = 2 * math.atan(0.5), 1.25  # two such arcs end 2 ahead and 1 aside
_PAUSE = 0.4  # what stopping to sense costs, as a length


class Primitive(NamedTuple):
    name: str
    arcs: tuple[tuple[float, float], ...]  # a length and a turn each

    @property
    def cost(self) -> float:
        """A quarter turn on the spot counts as a cell."""
        return _PAUSE + sum(abs(length) or abs(turn) / _QUARTER for length, turn in self.arcs)

    def poses(self, spacing: float) -> Floats:
        """Rows of ahead, left and turn, from the start to the end. A radian counts as 1.5 cells."""
        rows = [np.zeros(3)]
        for length, turn in self.arcs:
            count = math.ceil(max(abs(length), 1.5 * abs(turn)) / spacing)
            chord = length / count * np.sinc(turn / count / math.tau)
            for _ in range(count):
                along = rows[-1][2] + turn / count / 2
                step = (chord * math.cos(along), chord * math.sin(along), turn / count)
                rows.append(rows[-1] + step)
        return np.array(rows)


def _to_one_side(side: str, sign: int) -> list[Primitive]:
    swerve = [(_SWERVE * _SWERVE_RADIUS, way * _SWERVE) for way in (sign, -sign)]
    return [
        Primitive(f"turn-{side}", ((0, sign * _QUARTER),)),
        *(Primitive(f"arc-{side}-{r}", ((r * _QUARTER, sign * _QUARTER),)) for r in (1, 2)),
        Primitive(f"swerve-{side}", tuple(swerve)),
    ]


PRIMITIVES = (
    *(Primitive(f"forward-{cells}", ((cells, 0),)) for cells in (1, 2, 4, 8)),
    Primitive("reverse", ((-1, 0),)),
    Primitive("turn-round", ((0, math.pi),)),
    *_to_one_side("left", 1),
    *_to_one_side("right", -1),
)
ACTIONS = Discrete(*(primitive.name for primitive in PRIMITIVES))
