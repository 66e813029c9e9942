"""The cost of the best route to a goal from everywhere on a map, by fast marching."""

import heapq
import math

import numpy as np

from ..core.arrays import Floats, Integers
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_field import DistanceField, interpolate
from .poses import norm

_ROOMY = 0.4  # m of spare clearance beyond which a route costs just its length
_TIGHT = 0.1  # m of spare clearance below which a route is a last resort
_FRINGE = 0.15  # m by which values reach into places too narrow for a route


@kernel
def cost_per_metre(spare: float) -> float:
    """Rises as the clearance beyond the least needed falls, which keeps routes off the walls."""
    cramped, tight = max(0.0, 1.0 - spare / _ROOMY), max(0.0, 1.0 - spare / _TIGHT)
    return 1.0 + 2.0 * cramped * cramped + 20.0 * min(tight * tight, 1.0)


class CostToGo(Record):
    """Routes keep `least_clearance` from obstacles and end at `goal_nodes`, flat indices."""

    def __init__(
        self,
        field: DistanceField,
        least_clearance: float,
        goal_nodes: Integers,
        goal_costs: Floats | None = None,
    ) -> None:
        self.field = field
        self.least_clearance = least_clearance
        self.costs: Floats = np.full(field.distances.shape, np.inf, np.float32)
        self._march(goal_nodes, np.zeros(len(goal_nodes)) if goal_costs is None else goal_costs)
        self.costs.flags.writeable = False  # threads share it

    @kernel
    def _march(self, goal_nodes: Integers, goal_costs: Floats) -> None:
        costs, distances = self.costs.reshape(-1), self.field.distances.reshape(-1)
        columns = self.costs.shape[1]
        frontier = [(goal_costs[index], goal_nodes[index]) for index in range(len(goal_nodes))]
        heapq.heapify(frontier)
        while frontier:
            cost, node = heapq.heappop(frontier)
            if costs[node] < math.inf:
                continue
            costs[node] = cost
            for other in (node - 1, node + 1, node - columns, node + columns):
                spare = distances[other] - self.least_clearance
                # From the fringe a route may only lead further in, so none passes through it.
                allowed = (
                    distances[node] >= self.least_clearance or distances[other] < distances[node]
                )
                if (
                    costs[other] == math.inf
                    and allowed
                    and spare > -_FRINGE
                    and distances[other] > 0
                ):
                    step = self.field.spacing * cost_per_metre(spare)
                    sideways = min(costs[other - 1], costs[other + 1])
                    upright = min(costs[other - columns], costs[other + columns])
                    heapq.heappush(frontier, (_arrival(sideways, upright, step), other))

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
def _arrival(sideways: float, upright: float, step: float) -> float:
    """The upwind solution of the eikonal equation at a node."""
    gap = abs(sideways - upright)
    if gap < step:
        return (sideways + upright + math.sqrt(2 * step * step - gap * gap)) / 2
    return min(sideways, upright) + step


@kernel
def _downhill(before: float, here: float, after: float) -> float:
    return max(here - after, 0.0) if after < before else min(before - here, 0.0)
