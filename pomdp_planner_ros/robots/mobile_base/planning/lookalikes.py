"""Where a robot that may be in several like places can safely go, to learn in which it is.

The same twists move every hypothesis alike, so each stays a fixed transform of the first. All is
worked out in the first one's frame.
"""

import math
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....geometry.cost_to_go import CostToGo
from ....geometry.distance_field import DistanceField
from ....geometry.poses import Pose, compose, inverse, transformed, wrap_angle
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ....jit.vectors import copy_into
from .drive import HYPOTHESIS, STATE_SIZE, YAW, X, Y
from .site import Site
from .states import Hypothesis

_PROBE_SPACING = 0.25  # m
_BEAMS, _TELLING_BEAMS = 36, 5
_TELLING_GAP = 0.4  # m between a beam's ranges under two hypotheses
_DRIFT = 0.3  # m or rad by which a hypothesis may leave its transform
_NO_ROUTE = 1e3  # m


class Lookalikes(Record):
    """`route` keeps clear under every hypothesis, and leads to a place where a scan parts them.

    Its cost includes the mean cost of going on from there to the goal.
    """

    def __init__(
        self, site: Site, goal_route: CostToGo, hypotheses: Sequence[Hypothesis], sight: float
    ) -> None:
        """With no hypotheses there is no doubt to price."""
        shifts = [compose(one.pose, inverse(hypotheses[0].pose)) for one in hypotheses]
        self._hypotheses, self._shifts = hypotheses, shifts
        self.labels = np.array([one.label for one in hypotheses], float)
        self.shifts = np.reshape(shifts, (-1, 3)).astype(float)
        self.weights = np.array([one.weight for one in hypotheses], float)
        self.site, self.goal_route, self.route = site, goal_route, goal_route
        self.stride = max(1, round(_PROBE_SPACING / site.field.spacing))
        self.is_telling = np.zeros((1, 1), bool)  # for each probe
        self.first = np.zeros(STATE_SIZE)  # what `to_first` gives
        if hypotheses:
            self.site = site.barring(_barred_to_any(site, shifts))
            self._find_route(sight)
        precompile(Lookalikes._exit_costs, self, np.zeros((1, 2)), 0.0)

    def _find_route(self, sight: float) -> None:
        field, every = self.site.field, np.s_[:: self.stride, :: self.stride]
        probes = np.zeros(field.distances.shape, bool)
        probes[every] = field.distances[every] >= self.site.roomy_clearance
        costs = self._exit_costs(field.node_positions(probes), sight)
        probes[probes] = np.isfinite(costs)
        self.is_telling = probes[every].copy()
        nodes, least = np.flatnonzero(probes), self.site.least_clearance
        self._exits = field.node_positions(probes), costs[np.isfinite(costs)]
        self.route = CostToGo(field, least, nodes, self._exits[1])
        if math.isinf(self.route.cost(*self._hypotheses[0].pose[:2])):
            self.labels = np.zeros(0)  # no such place is within reach, so each goes its own way

    def exits_on(self, field: DistanceField) -> tuple[Integers, Floats]:
        """Not compiled: where `route` ends, as nodes of another field, with their costs."""
        nodes = field.nearest_nodes(self._exits[0])
        is_open = (nodes >= 0) & (field.distances.flat[nodes] >= self.site.least_clearance)
        return nodes[is_open], self._exits[1][is_open]

    def holds_for(self, hypotheses: Sequence[Hypothesis]) -> bool:
        """Not compiled: whether these are still the ones that it was made for."""
        now = {one.label: one.pose for one in hypotheses}
        if set(now) != {one.label for one in self._hypotheses}:
            return False
        for one, shift in zip(self._hypotheses, self._shifts, strict=True):
            expected, pose = compose(shift, now[self._hypotheses[0].label]), now[one.label]
            turn = abs(wrap_angle(expected[2] - pose[2]))
            if max(math.dist(expected[:2], pose[:2]), turn) > _DRIFT:
                return False
        return True

    @kernel
    def _exit_costs(self, places: Floats, sight: float) -> Floats:
        """The mean cost to the goal from each place; infinite unless a scan there is telling."""
        costs = np.full(len(places), math.inf)
        ranges = np.empty((len(self.shifts), _BEAMS))
        for index in range(len(places)):
            for one in range(len(self.shifts)):
                x, y = self.shifted(one, places[index, 0], places[index, 1])
                self.site.surfaces.scan(x, y, self.shifts[one, YAW], sight, ranges[one])
                if (np.abs(ranges[one] - ranges[0]) > _TELLING_GAP).sum() >= _TELLING_BEAMS:
                    costs[index] = self.mean_cost(places[index, 0], places[index, 1])
                    break
        return costs

    def shifted(self, one: int, x: float, y: float) -> tuple[float, float]:
        shift = self.shifts[one]
        cos, sin = math.cos(shift[YAW]), math.sin(shift[YAW])
        return shift[X] + cos * x - sin * y, shift[Y] + sin * x + cos * y

    def mean_cost(self, x: float, y: float) -> float:
        total = 0.0
        for one in range(len(self.shifts)):
            own_x, own_y = self.shifted(one, x, y)
            total += self.weights[one] * min(self.goal_route.cost(own_x, own_y), _NO_ROUTE)
        return total / self.weights.sum()

    def to_first(self, state: Floats) -> bool:
        """Whether the state is in a doubt that `route` ends. If so, `first` holds its twin."""
        for one in range(len(self.labels)):
            if self.labels[one] == state[HYPOTHESIS]:
                shift, first = self.shifts[one], self.first
                cos, sin = math.cos(shift[YAW]), math.sin(shift[YAW])
                dx, dy = state[X] - shift[X], state[Y] - shift[Y]
                copy_into(first, state)
                first[X], first[Y] = cos * dx + sin * dy, cos * dy - sin * dx
                first[YAW] -= shift[YAW]
                return True
        return False

    def tells(self, first: Floats) -> bool:
        column, row = self.site.field.to_lattice(first[X], first[Y])
        left, low = round(column / self.stride), round(row / self.stride)
        height, width = self.is_telling.shape
        return 0 <= low < height and 0 <= left < width and self.is_telling[low, left]


def _barred_to_any(site: Site, shifts: Sequence[Pose]) -> Mask:
    barred = site.floor.blocked | site.barred
    rows, columns = np.nonzero(~barred)
    middles = site.grid.positions(rows + 0.5, columns + 0.5)
    for shift in shifts[1:]:
        barred[rows, columns] |= site.field.clearances_at(transformed(shift, middles)) <= 0
    return barred
