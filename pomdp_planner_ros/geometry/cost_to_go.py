"""The cost of the best route to a goal from everywhere on a map, by fast marching."""

import copy
import math

import numpy as np

from ..core.arrays import Floats, Integers
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_field import DistanceField, interpolate
from .poses import norm

ROOMY = 0.4  # m of spare clearance beyond which a route costs just its length
_TIGHT = 0.1  # m of spare clearance below which a route is a last resort
MOST_TOLL = 8.0  # for a metre
NO_TOLLS = np.zeros((0, 0), np.float32)
_NOWHERE = np.zeros((0, 2))
_BUCKETS_A_CELL, _BUCKETS = 4, 128  # the ring must span the dearest step
_ASK_EVERY = 16  # buckets
_LEAST_RISE = 0.01  # cells; a neighbour in the fringe may be cheaper than the node that leads on
_FRINGE = 0.04  # m from obstacles to which values reach, in places too narrow for a route


@kernel
def cost_per_metre(spare: float) -> float:
    """Rises as the clearance beyond the least needed falls, which keeps routes off the walls."""
    cramped, tight = max(0.0, 1.0 - spare / ROOMY), max(0.0, 1.0 - spare / _TIGHT)
    return 1.0 + 2.0 * cramped * cramped + 20.0 * min(tight * tight, 1.0)


class CostToGo(Record):
    """Routes keep `least_clearance` from obstacles and end at `goal_nodes`, flat indices."""

    def __init__(
        self,
        field: DistanceField,
        least_clearance: float,
        goal_nodes: Integers,
        goal_costs: Floats | None = None,
        until: Floats = _NOWHERE,
        further: float = math.inf,
        tolls: Floats = NO_TOLLS,
    ) -> None:
        """Costs are worked out only as far as `further` beyond the points in `until`.

        `tolls` has what a metre costs more at each node, unless it is empty.
        """
        self.field, self.tolls = field, np.ascontiguousarray(tolls, np.float32)
        self.least_clearance = least_clearance
        self.costs: Floats = np.full(field.distances.shape, np.inf, np.float32)
        first_costs = np.zeros(len(goal_nodes)) if goal_costs is None else goal_costs
        self._march(goal_nodes, first_costs, np.array(until, float).reshape(-1, 2), float(further))
        self.costs.flags.writeable = False  # threads share it

    def repaired(
        self, field: DistanceField, nodes: Integers, costs: Floats, until: Floats, further: float
    ) -> "CostToGo":
        """Not compiled: for the same lattice with less room. Routes that miss the change stay."""
        other = copy.copy(self)
        other.field, other.costs = field, self.costs.copy()
        front = _drop_affected(self, other)
        nodes, costs = np.append(nodes, front), np.append(costs, self.costs.flat[front])
        other._march(nodes, costs, np.array(until, float), float(further))
        return other

    @kernel
    def _march(
        self, goal_nodes: Integers, goal_costs: Floats, until: Floats, further: float
    ) -> None:
        """Nodes wait in a ring of narrow buckets, in no order within one. That is far faster
        than a heap, and errs by less than the lattice does."""
        costs, spacing = self.costs.reshape(-1), self.field.spacing
        ring: Integers = np.empty((_BUCKETS, 64), np.int32)
        sizes = np.zeros(_BUCKETS, np.int64)
        per_metre, goals = _BUCKETS_A_CELL / spacing, np.argsort(goal_costs)
        level, waiting, begun, limit = 0, 0, 0, math.inf
        while (waiting or begun < len(goals)) and level < limit:
            level = level + 1 if waiting else int(goal_costs[goals[begun]] * per_metre)
            bucket = level % _BUCKETS
            while begun < len(goals) and int(goal_costs[goals[begun]] * per_metre) <= level:
                node, cost = goal_nodes[goals[begun]], goal_costs[goals[begun]]
                if cost <= costs[node]:
                    ring = _widened(ring) if sizes[bucket] == ring.shape[1] else ring
                    costs[node], ring[bucket, sizes[bucket]] = cost, node
                    sizes[bucket], waiting = sizes[bucket] + 1, waiting + 1
                begun += 1
            while sizes[bucket]:
                if sizes.max() + 4 > ring.shape[1]:
                    ring = _widened(ring)
                room = (ring.shape[1] - sizes.max()) // 4
                waiting += self.relax(ring, sizes, level, room)
            if level % _ASK_EVERY == 0 and len(until) and limit == math.inf:
                limit = (self.dearest(until) + further) * per_metre

    def relax(self, ring: Integers, sizes: Integers, level: int, most: int) -> int:
        """Go on from so many nodes of a bucket. Returns how many more are then waiting."""
        costs, distances = self.costs.reshape(-1), self.field.distances.reshape(-1)
        least, spacing, tolls = self.least_clearance, self.field.spacing, self.tolls.reshape(-1)
        one, columns = np.uint64(1), np.uint64(self.costs.shape[1])
        per_metre, bucket, added = _BUCKETS_A_CELL / spacing, level % _BUCKETS, 0
        while sizes[bucket] and most:
            sizes[bucket], added, most = sizes[bucket] - 1, added - 1, most - 1
            node = np.uint64(ring[bucket, sizes[bucket]])
            cost, room = costs[node], distances[node]
            if cost * per_metre < level - 1:  # it has since found a better bucket
                continue
            for other in (node - one, node + one, node - columns, node + columns):
                before, there = costs[other], distances[other]
                # From the fringe a route may only lead further in, so none passes through it.
                if before > cost and there > _FRINGE and (room >= least or there < room):
                    sideways = min(costs[other - one], costs[other + one])
                    upright = min(costs[other - columns], costs[other + columns])
                    price = cost_per_metre(there - least) + (tolls[other] if len(tolls) else 0.0)
                    arrival = _arrival(sideways, upright, spacing * price)
                    arrival = max(arrival, cost + _LEAST_RISE * spacing)
                    if arrival < before:
                        costs[other], due = arrival, max(int(arrival * per_metre), level)
                        if before * per_metre >= due + 1:
                            ring[due % _BUCKETS, sizes[due % _BUCKETS]] = other
                            sizes[due % _BUCKETS] += 1
                            added += 1
        return added

    def dearest(self, points: Floats) -> float:
        most = 0.0
        for index in range(len(points)):
            most = max(most, self.cost(points[index, 0], points[index, 1]))
        return most

    @kernel
    def cost(self, x: float, y: float) -> float:
        """In metres of open floor; infinite where no route begins."""
        column, row = self.field.to_lattice(x, y)
        if not self.field.contains(column, row):
            return math.inf
        cost = interpolate(self.costs, column, row)
        if cost < math.inf:
            return cost
        left, low = self.best_corner(column, row)
        return self.costs[low, left] + self.field.spacing

    @kernel
    def toll(self, x: float, y: float) -> float:
        column, row = self.field.to_lattice(x, y)
        is_tolled = len(self.tolls) > 0 and self.field.contains(column, row)
        return interpolate(self.tolls, column, row) if is_tolled else 0.0

    def best_corner(self, column: float, row: float) -> tuple[int, int]:
        best_left, best_low = int(column), int(row)
        for low in range(int(row), int(row) + 2):
            for left in range(int(column), int(column) + 2):
                if self.costs[low, left] < self.costs[best_low, best_left]:
                    best_left, best_low = left, low
        return best_left, best_low

    def follow(self, x: float, y: float, metres: float) -> tuple[float, float, float]:
        """Where the best route is after at most `metres`, and its least clearance so far."""
        field, costs = self.field, self.costs
        column, row = field.to_lattice(x, y)
        narrowest = math.inf
        for _ in range(int(metres / field.spacing) if field.contains(column, row) else 0):
            left, low = int(column + 0.5), int(row + 0.5)
            if costs[low, left] == math.inf:
                left, low = self.best_corner(column, row)
            here = costs[low, left]
            if here == math.inf:
                break
            across = _downhill(costs[low, left - 1], here, costs[low, left + 1])
            up = _downhill(costs[low - 1, left], here, costs[low + 1, left])
            if across == 0.0 and up == 0.0:
                column, row = float(left), float(low)
                break
            slope = norm(across, up)
            column, row = column + across / slope, row + up / slope
            narrowest = min(narrowest, interpolate(field.distances, column, row))
        x, y = field.to_map(column, row)
        return x, y, min(narrowest, field.clearance(x, y))


@kernel
def _drop_affected(old: CostToGo, new: CostToGo) -> Integers:
    """Unset the costs that rest on a node with less room. Returns the nodes to march on from."""
    before, after = old.field.distances, new.field.distances
    costs, kept, roomy = old.costs.reshape(-1), new.costs.reshape(-1), old.least_clearance + ROOMY
    (rows, columns), count = before.shape, 0
    dropped, front = np.empty(len(costs), np.int32), [0][:0]
    for row in range(rows):
        changes = 0  # counted first, which is vectorised, as most rows have none
        for column in range(columns):
            changes += after[row, column] < before[row, column]
        for column in range(columns if changes else 0):
            node = row * columns + column
            if after[row, column] < min(before[row, column], roomy) and costs[node] < math.inf:
                kept[node], dropped[count], count = math.inf, node, count + 1
    while count:
        count -= 1
        node = dropped[count]
        for step in (-1, 1, -columns, columns):
            other = node + step
            if kept[other] < math.inf:
                if costs[node] < costs[other] and costs[node] <= costs[other + step]:
                    kept[other], dropped[count], count = math.inf, other, count + 1
                else:
                    front.append(other)
    return np.array([node for node in front if kept[node] < math.inf], np.int64)


@kernel
def _arrival(sideways: float, upright: float, step: float) -> float:
    """The upwind solution of the eikonal equation at a node."""
    gap = abs(sideways - upright)
    if gap < step:
        return (sideways + upright + math.sqrt(2 * step * step - gap * gap)) / 2
    return min(sideways, upright) + step


@kernel
def _downhill(before: float, here: float, after: float) -> float:
    return max(here - after, 0.0) if after < before else min(before - here, 0.0)


@kernel
def _widened(ring: Integers) -> Integers:
    return np.concatenate((ring, ring), axis=1)
