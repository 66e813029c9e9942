"""RRT-Connect (Kuffner and LaValle, 2000) with shortcutting, in any number of dimensions."""

import math
from typing import Protocol

import numpy as np

from ..core.arrays import Floats
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.record import Record
from ..jit.vectors import copy_into, squared_distance

ROOT = -1


class Space(Protocol):
    """A record that says where to sample and what is free. Each kind compiles the planner."""

    def sample(self, rng: Rng, point: Floats) -> None: ...

    def is_free(self, start: Floats, end: Floats) -> bool: ...


class RrtConnect(Record):
    """The planner's working memory, for one query at a time. The result is left in `path`."""

    def __init__(self, dimensions: int, reach: float, max_nodes: int) -> None:
        self.reach = reach  # the longest edge
        self.points = np.zeros((2, max_nodes, dimensions))  # the start's tree, and the goal's
        self.parents = np.zeros((2, max_nodes), np.int64)
        self.sizes = np.zeros(2, np.int64)
        self.drawn = np.zeros(dimensions)
        self.path = np.zeros((2 * max_nodes, dimensions))

    @kernel
    def plan(self, space: Space, start: Floats, goal: Floats, iterations: int, rng: Rng) -> int:
        """The number of waypoints in `path`, or 0 if no path was found."""
        length = self.find(space, start, goal, iterations, rng)
        return self.shortcut(space, length) if length > 2 else length

    @kernel
    def find(self, space: Space, start: Floats, goal: Floats, iterations: int, rng: Rng) -> int:
        """As `plan`, without shortcutting."""
        copy_into(self.path[0], start)
        copy_into(self.path[1], goal)
        if space.is_free(start, goal):
            return 2
        for tree in range(2):
            copy_into(self.points[tree, 0], self.path[tree])
            self.parents[tree, 0], self.sizes[tree] = ROOT, 1
        for iteration in range(iterations):
            growing = iteration & 1
            space.sample(rng, self.drawn)
            new = self.extend(space, growing, self.nearest(growing, self.drawn), self.drawn)
            if new != ROOT:
                met = self.connect(space, 1 - growing, self.points[growing, new])
                if met != ROOT:
                    return self.join(met, new) if growing else self.join(new, met)
        return 0

    def nearest(self, tree: int, point: Floats) -> int:
        nearest, least = 0, math.inf
        for node in range(self.sizes[tree]):
            distance = squared_distance(self.points[tree, node], point)
            if distance < least:
                nearest, least = node, distance
        return nearest

    def extend(self, space: Space, tree: int, node: int, target: Floats) -> int:
        """One edge from `node` towards `target`. Returns the new node, or ROOT if blocked."""
        new = self.sizes[tree]
        if new == self.points.shape[1]:
            return ROOT
        source, point = self.points[tree, node], self.points[tree, new]
        self.step(source, target, point)
        if not space.is_free(source, point):
            return ROOT
        self.parents[tree, new] = node
        self.sizes[tree] += 1
        return new

    def step(self, source: Floats, target: Floats, point: Floats) -> None:
        distance = math.sqrt(squared_distance(source, target))
        copy_into(point, target)
        if distance > self.reach:
            for axis in range(len(point)):
                point[axis] = source[axis] + (target[axis] - source[axis]) * self.reach / distance

    def connect(self, space: Space, tree: int, target: Floats) -> int:
        node = self.nearest(tree, target)
        while node != ROOT and squared_distance(self.points[tree, node], target) > 0.0:
            node = self.extend(space, tree, node, target)
        return node

    def join(self, from_start: int, from_goal: int) -> int:
        """Write the path through two nodes, one of each tree, that lie at the same point."""
        length, node = 0, from_start
        while node != ROOT:
            length, node = length + 1, self.parents[0, node]
        node = from_start
        for waypoint in range(length - 1, -1, -1):
            copy_into(self.path[waypoint], self.points[0, node])
            node = self.parents[0, node]
        node = self.parents[1, from_goal]
        while node != ROOT:
            copy_into(self.path[length], self.points[1, node])
            length, node = length + 1, self.parents[1, node]
        return length

    def shortcut(self, space: Space, length: int) -> int:
        """From each waypoint that is kept, skip to the furthest one in plain view."""
        kept, current = 1, 0
        while current < length - 1:
            furthest = length - 1
            while furthest > current + 1 and not space.is_free(
                self.path[kept - 1], self.path[furthest]
            ):
                furthest -= 1
            copy_into(self.path[kept], self.path[furthest])
            kept, current = kept + 1, furthest
        return kept
