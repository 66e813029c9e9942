"""Keeps a trip's risk of a fall within its budget, by the choice of its route.

As in Roy and Thrun's coastal navigation, a longer way along a wall may be the better one. Routes
are made under several tolls on blind floor and on floor beside a hazard, and each is then rehearsed
under drift. The best is tried again with lower tolls. The shortest within the budget is taken.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats
from ....core.errors import ErrorCode, PlannerError
from ....core.particles import Particles
from ....core.planner import CostReport
from ....core.rng import Rng
from ....geometry.cost_to_go import MOST_TOLL, CostToGo
from ....geometry.poses import Pose
from ..settings import NavigationSettings
from .drift import Drift
from .route import STEP, Route
from .router import Ends
from .site import Site

# With no budget: the risk to aim for, that which is no cause to change route, and the most to take.
_WANTED, _TOLERATED, _BORNE = 0.002, 0.01, 0.25
_A_BUDGETED_FALL, _A_FALL = 10.0, 1000.0  # m that one counts for: within the budget, and beyond
_SLACK = 0.2  # share by which the estimate of a route that was begun may outgrow the budget
_REVIEW_EVERY, _STRIDE = 1.0, 2  # m, and points of a route between two that are rehearsed
_COARSE = 0.2  # m between the nodes at which tolls are worked out
_HALF_BLIND = 0.5, 0.8  # shares of the LiDAR's sight, between which a wall fades from view
# Each is a toll beside a hazard where no wall is in sight, the metres that it reaches, and a toll
# on all blind floor.
_TOLLS = (
    *((1.0, 0.7, 0.0), (12.0, 0.7, 0.0), (12.0, 1.5, 0.0), (12.0, 3.0, 0.0)),
    *((12.0, 1.0, 0.7), (12.0, 2.0, 4.0)),
)
_IN_SIGHT = 0.1  # share of the first that is paid where a wall is
_EASED, _LEEWAY = (0.3, 0.12, 0.05, 0.025, 0.012), 4.0  # shares of a route's tolls, and m from it


class _Way(NamedTuple):
    costs: CostToGo
    line: Floats
    tolls: Floats | None
    falls: Floats  # the chance of one by each rehearsed point

    @property
    def risk(self) -> float:
        return float(self.falls[-1])

    @property
    def metres(self) -> float:
        return float(np.hypot(*np.diff(self.line, axis=0).T).sum())


class Coast:
    """For one trip. With no `budget` it is wary, and refuses only a grave risk."""

    def __init__(self, settings: NavigationSettings, budget: float | None) -> None:
        self._settings, self._budget = settings, budget
        self._spent = 0.0
        self._falls: Floats = np.zeros(1)
        self._reviewed_at: Pose | None = None

    @property
    def risk(self) -> float:
        """Of a fall on the rest of the leg, as last reviewed."""
        return float(self._falls[-1])

    def report(self) -> CostReport | None:
        if self._budget is None:
            return None
        left = self._left(self._budget)
        return CostReport(np.array([self.risk]), np.array([left]), np.zeros(1), self.risk <= left)

    def begin(self, site: Site, ends: Ends, plain: CostToGo) -> None:
        """A leg, whose shortest route is `plain`."""
        self._site, self._ends, self._plain = site, ends, plain
        self._drift = Drift(site, self._settings) if site.has_hazards else None
        self._reviewed_at, self._falls = None, np.zeros(1)

    def review(self, route: Route, pose: Pose, belief: Particles) -> CostToGo | None:
        """Another route, if this one will not do. Raises OVER_BUDGET if none will."""
        driven = math.dist(pose[:2], (self._reviewed_at or pose)[:2])
        if self._drift is None or (self._reviewed_at and driven < _REVIEW_EVERY):
            return None
        self._spent += self._falls[min(round(driven / (STEP * _STRIDE)), len(self._falls) - 1)]
        covariance = np.cov(belief.states[:, :3].T, aweights=belief.weights, ddof=0)
        held = self._rehearsed(route, pose, covariance)
        wanted, most = (self._left(self._budget or one) for one in (_WANTED, _BORNE))
        if self._reviewed_at:
            wanted = max(wanted, min(self.risk, most), 0.0 if self._budget else _TOLERATED)
        slack = 1 + _SLACK * bool(self._reviewed_at)
        chosen = held
        if held.risk > slack * wanted:
            ways = [held, *(self._way_by(one, pose, covariance) for one in self._tolls())]
            eased = self._eased(_best(ways, wanted))
            chosen = _best([*ways, *(self._way_by(one, pose, covariance) for one in eased)], wanted)
        self._reviewed_at, self._falls = pose, chosen.falls
        if chosen.risk > slack * most:
            raise self._refusal(most)
        return None if chosen is held else chosen.costs

    def _left(self, budget: float) -> float:
        return max(budget - self._spent, 0.0)

    def _refusal(self, most: float) -> PlannerError:
        advice = "" if self._budget else ": set problem.risk to allow it"
        return PlannerError(
            ErrorCode.OVER_BUDGET,
            f"the safest route found drifts into a keep-out zone {self.risk:.1%} of the time,"
            f" and {most:.1%} is allowed{advice}",
        )

    def _rehearsed(self, route: Route, pose: Pose, covariance: Floats) -> _Way:
        assert self._drift is not None
        line = route.line_from(*pose[:2])
        # The same draws for every route, so that luck favours none.
        falls = self._drift.falls_along(line[::_STRIDE].copy(), covariance, Rng())
        return _Way(route.far, line, None, falls)

    def _way_by(self, tolls: Floats | None, pose: Pose, covariance: Floats) -> _Way:
        site, costs = self._site, self._plain
        if tolls is not None:
            costs = site.costs_to(*self._ends(site.field), tolls)
        return self._rehearsed(Route(costs, costs), pose, covariance)._replace(tolls=tolls)

    def _eased(self, way: _Way) -> Iterator[Floats]:
        """Tolls for routes that pass each hazard on the same side as this one, but closer."""
        if way.tolls is not None:
            away = self._site.field.with_distances(np.full_like(way.tolls, _LEEWAY))
            is_astray = away.stamped(way.line[:: 3 * _STRIDE].copy(), _LEEWAY) >= _LEEWAY
            for share in _EASED:
                yield np.where(is_astray, np.float32(MOST_TOLL), share * way.tolls)

    def _tolls(self) -> Iterator[Floats | None]:
        site, field = self._site, self._site.field
        stride = max(round(_COARSE / field.spacing), 1)
        every, (height, width) = np.s_[::stride, ::stride], field.distances.shape
        room, open_room = field.distances[every], site.surfaces.distances[every]
        is_hazard = (room < stride * field.spacing) & (room < open_room) & (open_room > 0)
        away = ndimage.distance_transform_edt(~is_hazard, stride * field.spacing)
        sight = site.outline.distances[every] / self._settings.sight
        blindness = np.interp(sight, _HALF_BLIND, (0.0, 1.0))
        nodes = np.indices((height, width), np.float32) / stride
        away, blindness = (
            ndimage.map_coordinates(one, nodes, np.float32, order=1, mode="nearest")
            for one in (away, blindness)
        )
        yield None
        for beside, reach, blind in _TOLLS:
            tolls = beside * np.exp(-away / reach) * np.maximum(blindness, _IN_SIGHT)
            yield np.minimum(tolls + blind * blindness, MOST_TOLL)


def _best(ways: list[_Way], wanted: float) -> _Way:
    if safe := [way for way in ways if way.risk <= wanted]:
        return min(safe, key=lambda way: way.metres + _A_BUDGETED_FALL * way.risk)
    return min(ways, key=lambda way: way.metres + _A_FALL * way.risk)
