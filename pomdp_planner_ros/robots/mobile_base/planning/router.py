"""Keeps a route up to date as obstacles that are not on the map come and go.

Costs are worked out anew only in a window round the robot, from those of the whole map at its rim.
Obstacles can only make a way dearer, so if the route that results meets none, it is the best one.
If it does meet one, as when a door is shut, the whole map is done again.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ....core.arrays import Floats, Integers
from ....geometry.cost_to_go import ROOMY, CostToGo
from ....geometry.distance_field import DistanceField
from ..perception.surroundings import OBSTACLE_REACH
from .route import STEP, Route
from .site import Point, Site

Ends = Callable[[DistanceField], tuple[Integers, Floats]]  # the nodes of a field, and their costs
_HALF_WINDOW, _COARSEST = OBSTACLE_REACH + 0.5, 0.06  # m
_BEHIND_NEAR, _BEHIND_FAR = 2.5, 4.0  # m beyond the robot to which costs are worked out
_SLACK = 0.08  # m by which a route may come too near an obstacle and still stand
_GONE, _FEWEST_GONE = 0.2, 3  # m from any obstacle, and points
_REVIEW_EVERY = 1.0  # s
_WORTH_A_REVIEW = 1.0  # m of detour


class Router:
    def __init__(self, site: Site, ends: Ends, mapped: CostToGo) -> None:
        """`mapped` is the route by the map alone."""
        self.route = Route(mapped, mapped)
        self.blocked_after: float | None = None  # m, if obstacles leave no way at all
        self.detours = 0  # times that the whole map was done again
        self._site, self._ends, self._mapped = site, ends, mapped
        self._far, self._reviewed_at = mapped, -math.inf
        self._known: Floats = np.zeros((0, 2))  # the obstacles that the far costs hold
        self._reach = max(site.least_clearance + ROOMY, site.roomy_clearance + 0.1)

    @property
    def is_detour(self) -> bool:
        return self._far is not self._mapped and self.blocked_after is None

    def update(self, here: Point, obstacles: Floats, seconds: float) -> None:
        """`obstacles` are rows of x, y on the map."""
        if not len(obstacles):
            self._far, self._known, self.blocked_after = self._mapped, obstacles, None
            self.route = Route(self._mapped, self._mapped)
            return
        index = KDTree(obstacles, balanced_tree=False, compact_nodes=False)
        is_due = seconds - self._reviewed_at >= _REVIEW_EVERY
        if is_due and self._has_outlived_its_cause(here, index):
            self._go_round(here, obstacles, seconds)
        route = self._through_window(here, obstacles)
        if route is None or self._meets(route, here, index):
            # While there is no way at all, only an obstacle that has gone can open one.
            if self.blocked_after is None or self._far.cost(*here) < math.inf:
                self._go_round(here, obstacles, seconds)
            route = Route(self._far, self._far) if self._far.cost(*here) < math.inf else None
        self.route = route or Route(self._mapped, self._mapped)
        self.blocked_after = None if route else self._free_metres(here, index)

    def _has_outlived_its_cause(self, here: Point, index: KDTree) -> bool:
        if not self._far.cost(*here) > self._mapped.cost(*here) + _WORTH_A_REVIEW:
            return False
        gaps = index.query(self._known, distance_upper_bound=_GONE)[0]
        return np.isinf(gaps).sum() >= _FEWEST_GONE

    def _go_round(self, here: Point, obstacles: Floats, seconds: float) -> None:
        mapped = self._site.field
        field = mapped.with_distances(mapped.stamped(obstacles, self._reach))
        behind = _BEHIND_FAR * (1 + self._mapped.toll(*here))
        self._far = self._mapped.repaired(field, *self._ends(field), np.array([here]), behind)
        self._known, self._reviewed_at = obstacles, seconds
        self.detours += 1

    def _through_window(self, here: Point, obstacles: Floats) -> Route | None:
        mapped, least = self._site.field, self._site.least_clearance
        window, part = mapped.window(*here, _HALF_WINDOW, _COARSEST)
        distances = window.stamped(obstacles, self._reach)
        if min(distances.shape) < 3:
            return None
        distances[[0, -1]] = distances[:, [0, -1]] = 0.0  # so that the march stays inside
        field, far_costs = window.with_distances(distances), self._far.costs[part]
        is_exit = (distances >= least) & np.isfinite(far_costs)
        is_exit[2:-2, 2:-2] = False
        nodes, costs = self._ends(field)
        nodes, costs = (
            np.append(nodes, np.flatnonzero(is_exit)),
            np.append(costs, far_costs[is_exit]),
        )
        behind, tolls = _BEHIND_NEAR * (1 + self._mapped.toll(*here)), self._mapped.tolls[part]
        near = CostToGo(field, least, nodes, costs, np.array([here]), behind, tolls)
        if math.isinf(cost := near.cost(*here)):
            return None
        # Where an obstacle has gone, the far costs may not reach as far as the robot.
        far = self._far if self._far.cost(*here) < math.inf else self._mapped
        margin, excess = self._site.roomy_clearance + STEP, cost - min(far.cost(*here), cost)
        return Route(near, far, margin, excess)

    def _meets(self, route: Route, here: Point, index: KDTree) -> bool:
        """Whether, from where it leaves the window, it runs into an obstacle that is news to it."""
        line = Route(route.near, route.near).line_from(*here)
        is_on_rim = route.near.field.on_rim(line, 2 * STEP)
        if not is_on_rim.any():
            return False
        onwards = Route(self._far, self._far).line_from(*line[is_on_rim.argmax()])
        gaps = index.query(onwards, distance_upper_bound=self._site.least_clearance - _SLACK)[0]
        return bool((gaps < self._far.field.clearances_at(onwards) - _SLACK).any())

    def _free_metres(self, here: Point, index: KDTree) -> float:
        line = self.route.line_from(*here)
        is_close = index.query(line)[0] < self._site.least_clearance + 0.1
        return STEP * (is_close.argmax() if is_close.any() else len(line))
