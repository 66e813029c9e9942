"""Voronoi cells, known only by their walls: sampled by hit-and-run, measured by boundary points."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...geometry.enclosing_ball import enclosing_ball
from ...jit.kernel import kernel
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from .cells import MOST_WALLS, Cells
from .tree import Tree

_DIRECTIONS = 4096  # drawn once, since a normal draw for each axis costs more than a chord
_BISECTION_TOLERANCE = 0.03  # as a share of the way to the boundary
_SHORTEST_CHORD = 1e-6
_SPANNING_ACTIONS = 64  # from which the space's diameter under a model's metric is found


class _SampledCells(Cells):
    """Points are on scaled axes. A subclass finds chords through `point`, and moves it."""

    def __init__(
        self, sampler: Sampler, tree: Tree, rng: Rng, boundary_points: int, walk_steps: int
    ) -> None:
        super().__init__(sampler, tree, rng)
        size = sampler.continuous_size
        self.walk_steps = walk_steps
        self.units = 1.0 / np.where(self.extents > 0, sampler.action_scale, math.inf)
        normals = rng.generator().normal(size=(_DIRECTIONS, size))
        normals *= self.extents > 0
        self.directions = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)
        self.point = np.zeros(size)
        self.boundary = np.zeros((2 * math.ceil(boundary_points / 2), size))

    def diameter(self) -> float:
        self.start_at_action()
        for row in range(0, len(self.boundary), 2):
            direction = self.directions[self.rng.integers(_DIRECTIONS)]
            back, forth = self.chord(direction)
            for axis in range(len(direction)):
                self.boundary[row, axis] = self.point[axis] + back * direction[axis]
                self.boundary[row + 1, axis] = self.point[axis] + forth * direction[axis]
        return min(self.boundary_diameter(), 1.0)

    def draw(self, action: Floats) -> None:
        """Hit-and-run: each step goes to a uniform point of a random chord."""
        self.start_at_action()
        for _ in range(self.walk_steps):
            self.advance(self.directions[self.rng.integers(_DIRECTIONS)])
        self.write_action(self.point, action)

    def start_at_action(self) -> None:
        for axis in range(len(self.point)):
            self.point[axis] = self.scaled(self.action, axis)
        self.reset_gaps()

    def scaled(self, action: Floats, axis: int) -> float:
        return (action[axis] - self.sampler.action_low[axis]) * self.sampler.action_scale[axis]

    def write_action(self, point: Floats, action: Floats) -> None:
        copy_into(action, self.action)
        for axis in range(len(point)):
            low, high = self.sampler.action_low[axis], self.sampler.action_high[axis]
            action[axis] = min(max(low + point[axis] * self.units[axis], low), high)

    def chord_of_space(self, direction: Floats) -> tuple[float, float]:
        back, forth = -math.inf, math.inf
        for axis in range(len(direction)):
            if direction[axis] != 0.0:
                inverse = 1.0 / direction[axis]
                one = -self.point[axis] * inverse
                other = (self.extents[axis] - self.point[axis]) * inverse
                back, forth = max(back, min(one, other)), min(forth, max(one, other))
        return back, forth

    def reset_gaps(self) -> None:
        pass

    def chord(self, direction: Floats) -> tuple[float, float]:
        raise NotImplementedError

    def advance(self, direction: Floats) -> None:
        raise NotImplementedError

    def boundary_diameter(self) -> float:
        raise NotImplementedError


class EuclideanCells(_SampledCells):
    """Walls are planes, so a chord's ends are solved for, with no bisection."""

    def __init__(
        self, sampler: Sampler, tree: Tree, rng: Rng, boundary_points: int, walk_steps: int
    ) -> None:
        super().__init__(sampler, tree, rng, boundary_points, walk_steps)
        self.normals = np.zeros((sampler.continuous_size, MOST_WALLS))  # pointing out
        self.action_gaps = np.zeros(MOST_WALLS)  # from the cell's action to each wall
        self.gaps = np.zeros(MOST_WALLS)  # from `point`
        self.rates = np.zeros(MOST_WALLS)  # at which the last direction closes them
        self.centre = np.zeros(sampler.continuous_size)

    def add_wall(self, inside: int, outside: int, newer: int) -> None:
        near, far = self.tree.action(inside, 0), self.tree.action(outside, 0)
        wall, gap = self.wall_count[0], 0.0
        for axis in range(len(self.point)):
            scale = self.sampler.action_scale[axis]
            normal = self.normals[axis, wall] = (far[axis] - near[axis]) * scale
            gap += normal * (0.5 * (far[axis] + near[axis]) - self.action[axis]) * scale
        self.action_gaps[wall] = max(gap, 0.0)

    def reset_gaps(self) -> None:
        copy_into(self.gaps, self.action_gaps[: self.wall_count[0]])

    def chord(self, direction: Floats) -> tuple[float, float]:
        walls, rates, gaps = self.wall_count[0], self.rates, self.gaps
        for wall in range(walls):
            rates[wall] = 0.0
        for axis in range(len(direction)):
            normals, step = self.normals[axis], direction[axis]
            for wall in range(walls):
                rates[wall] += normals[wall] * step
        # In reciprocals the nearest wall each way is a plain maximum, with no branch to mispredict.
        behind = ahead = 1e-300
        for wall in range(walls):
            closing = rates[wall] / (gaps[wall] + 1e-300)
            behind, ahead = max(behind, -closing), max(ahead, closing)
        back, forth = self.chord_of_space(direction)
        return max(back, -1.0 / behind), min(forth, 1.0 / ahead)

    def advance(self, direction: Floats) -> None:
        back, forth = self.chord(direction)
        length = self.rng.uniform(back, forth)
        for axis in range(len(direction)):
            self.point[axis] += length * direction[axis]
        for wall in range(self.wall_count[0]):
            self.gaps[wall] = max(self.gaps[wall] - length * self.rates[wall], 0.0)

    def boundary_diameter(self) -> float:
        return 2.0 * enclosing_ball(self.boundary, self.centre) / self.diagonal


class MetricCells(_SampledCells):
    """Cells under a model's own metric, whose chords are found by bisection."""

    def __init__(
        self, sampler: Sampler, tree: Tree, rng: Rng, boundary_points: int, walk_steps: int
    ) -> None:
        super().__init__(sampler, tree, rng, boundary_points, walk_steps)
        self.walls = np.zeros((MOST_WALLS, 2), np.int64)  # the edges inside and outside
        self.probe = np.zeros(sampler.continuous_size)
        self.probed_action = np.zeros(len(self.action))
        self.boundary_actions = np.zeros((len(self.boundary) + 1, len(self.action)))
        low, high = sampler.action_low, sampler.action_high
        shares = np.random.default_rng(0).random((_SPANNING_ACTIONS, len(low)))
        shares[:2] = [[0.0], [1.0]]
        shares[:, sampler.continuous_size :] = 0.0
        with sampler.naming_faults():
            self.space_diameter = _widest(sampler, low + shares * (high - low)) or 1.0

    def add_wall(self, inside: int, outside: int, newer: int) -> None:
        self.walls[self.wall_count[0], 0], self.walls[self.wall_count[0], 1] = inside, outside

    def chord(self, direction: Floats) -> tuple[float, float]:
        back, forth = self.chord_of_space(direction)
        return self.bisect(direction, back), self.bisect(direction, forth)

    def bisect(self, direction: Floats, outer: float) -> float:
        """It never asks about `outer`, since a cell that wraps may hold both ends of a ray."""
        inner = 0.0
        while abs(outer - inner) > max(_BISECTION_TOLERANCE * abs(inner), _SHORTEST_CHORD):
            middle = 0.5 * (inner + outer)
            inner, outer = (middle, outer) if self.holds(direction, middle) else (inner, middle)
        return inner

    def holds(self, direction: Floats, length: float) -> bool:
        """Whether the cell holds `probe`, which is set this far from `point`."""
        for axis in range(len(direction)):
            self.probe[axis] = self.point[axis] + length * direction[axis]
        action, tree = self.probed_action, self.tree
        self.write_action(self.probe, action)
        for wall in range(self.wall_count[0]):
            inside = self.sampler.action_distance(action, tree.action(self.walls[wall, 0], 0))
            if self.sampler.action_distance(action, tree.action(self.walls[wall, 1], 0)) < inside:
                return False
        return True

    def advance(self, direction: Floats) -> None:
        """Slice sampling (Neal, 2003), which also reaches the far part of a cell that wraps."""
        back, forth = self.chord_of_space(direction)
        while forth - back > _SHORTEST_CHORD:
            length = self.rng.uniform(back, forth)
            if self.holds(direction, length):
                copy_into(self.point, self.probe)
                return
            back, forth = (length, forth) if length < 0.0 else (back, length)

    def boundary_diameter(self) -> float:
        """A ball's centre is an average, which means nothing here; the widest pair does."""
        for row in range(len(self.boundary)):
            self.write_action(self.boundary[row], self.boundary_actions[row])
        copy_into(self.boundary_actions[-1], self.action)
        return _widest(self.sampler, self.boundary_actions) / self.space_diameter


@kernel
def _widest(sampler: Sampler, actions: Floats) -> float:
    widest = 0.0
    for one in range(len(actions)):
        for other in range(one):
            widest = max(widest, sampler.action_distance(actions[one], actions[other]))
    return widest
