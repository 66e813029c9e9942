"""What RViz and the demo show of a trip: hazards, obstacles, people and their forecasts."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.particles import Particles
from ...geometry.poses import Pose, transformed
from ...tasks.marks import Mark, cells_mark
from .perception.bodies import PERSON_RADIUS
from .perception.movers import VX, VY
from .planning.journey import unmapped
from .planning.site import Point, Site
from .planning.states import reckoned_frame

_SHOWN_CELL = 0.08  # m
_FORESEEN = np.arange(1, 9) * 0.25  # s


def marks_of(
    site: Site,
    where: tuple[Pose, Particles] | None,
    obstacles: Floats,
    movers: Floats,
    stops: Sequence[Point],
    tolerance: float,
) -> list[Mark]:
    """Obstacles and movers are in the reckoned frame, so they are shown only with a pose."""
    nothing: Floats = np.zeros((0, 2))
    points = people = forecasts = nothing
    if where is not None:
        points, frame = unmapped(site, *where, obstacles), reckoned_frame(*where)
        ahead = movers[:, None, :2] + movers[:, None, VX : VY + 1] * _FORESEEN[:, None]
        people, forecasts = (
            transformed(frame, one) for one in (movers[:, :2], ahead.reshape(-1, 2))
        )
    cells, goals = np.unique(np.rint(points / _SHOWN_CELL), axis=0), np.array(stops)
    return [
        cells_mark("hazard", site.grid, site.forbidden),
        Mark("obstacle", cells * _SHOWN_CELL, _SHOWN_CELL),
        Mark("goal", goals[np.isfinite(goals[:, 0])], 2 * tolerance),
        Mark("person", people, 2 * PERSON_RADIUS),
        Mark("forecast", forecasts, _SHOWN_CELL),
    ]
