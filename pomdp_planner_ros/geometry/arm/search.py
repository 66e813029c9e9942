"""RRT-Connect as it suits an arm: balanced, lazy, and with joints that may wrap round."""

import math

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.lanes import EightLanes, any_below, bits_below, least, lowest_bit, rounded
from ...jit.vectors import copy_into, squared_distance
from ..rrt_connect import ROOT, RrtConnect
from .space import ArmSpace

REACH = 1.0  # rad: the longest edge


class ArmSearch(RrtConnect):
    """The trees grow by one round of checks an edge. Only a path's edges are checked in full.

    A path runs on past a full turn of a joint that `wraps`, and may end whole turns from its goal.
    """

    def __init__(self, joints: int, max_nodes: int, wraps: Mask | None = None) -> None:
        super().__init__(joints, REACH, max_nodes)
        self.width = EightLanes()
        self.turns = np.zeros(joints) if wraps is None else wraps / math.tau  # in a radian
        self.has_turns = bool(self.turns.any())
        self.blocks = math.ceil(max_nodes / self.width.count)  # in a tree
        self.filed = self.width.rows(2 * self.blocks * joints)  # a node to a lane
        self.is_checked = np.zeros((2, max_nodes), bool)  # of the edge from a node's parent
        self.is_cut = np.zeros((2, max_nodes), bool)
        self.tried = np.zeros((self.width.count, joints))
        self.sources = np.zeros(self.width.count, np.int64)
        self.alive = np.zeros(2, np.int64)

    @kernel
    def find(self, space: ArmSpace, start: Floats, goal: Floats, iterations: int, rng: Rng) -> int:
        copy_into(self.path[0], start)
        self.wind(goal, start, self.path[1])
        if space.is_free(start, self.path[1]):
            return 2
        for tree in range(2):
            self.sizes[tree] = self.alive[tree] = 0
            copy_into(self.points[tree, 0], self.path[tree])
            self.add(tree, ROOT)
        for iteration in range(math.ceil(iterations / space.width.count)):
            growing = iteration & 1
            if self.alive[0] != self.alive[1]:
                growing = int(self.alive[1] < self.alive[0])
            new = self.explore(space, growing, rng)
            if new == ROOT:
                continue
            met = self.connect(space, 1 - growing, self.points[growing, new])
            if met != ROOT and self.holds(space, 1 - growing, met) and self.holds(space, growing, new):
                return self.unwound(self.join(met, new) if growing else self.join(new, met))
        return 0

    def explore(self, space: ArmSpace, tree: int, rng: Rng) -> int:
        """One new node, or ROOT. Most steps end in an obstacle, so a lane each sifts them first."""
        for lane in range(space.width.count):
            space.sample(rng, self.drawn)
            self.sources[lane] = self.approach(tree, self.drawn)
            self.step(self.points[tree, self.sources[lane]], self.drawn, self.tried[lane])
        clear, new = space.clear_of_scene(self.tried), ROOT
        while clear and new == ROOT:
            lane = lowest_bit(clear)
            new = self.extend(space, tree, self.sources[lane], self.tried[lane])
            clear &= clear - 1
        return new

    def wind(self, point: Floats, near: Floats, wound: Floats) -> None:
        """Write the same pose as `point`, by whole turns as close as can be to `near`."""
        for joint in range(len(point)):
            turns = np.rint((near[joint] - point[joint]) * self.turns[joint])
            wound[joint] = point[joint] + turns * math.tau

    def unwound(self, length: int) -> int:
        """The two trees may have met whole turns apart."""
        for waypoint in range(1, length):
            self.wind(self.path[waypoint], self.path[waypoint - 1], self.path[waypoint])
        return length

    def approach(self, tree: int, target: Floats) -> int:
        """The nearest node, with the target wound towards it in `drawn`."""
        node = self.nearest(tree, target)
        self.wind(target, self.points[tree, node], self.drawn)
        return node

    def nearest(self, tree: int, point: Floats) -> int:
        width, joints, nearest, best = self.width, len(point), 0, np.float32(np.inf)
        for block in range((self.sizes[tree] + width.count - 1) // width.count):
            row = (tree * self.blocks + block) * joints
            squared = width.load(self.filed, row) * 0
            for joint in range(joints):
                away = width.load(self.filed, row + joint) - point[joint]
                if self.has_turns:
                    away = away - rounded(away * self.turns[joint]) * math.tau
                squared = squared + away * away
            if any_below(squared, best):
                best = least(squared)
                nearest = block * width.count + lowest_bit(~bits_below(best, squared))
        return nearest

    def file(self, tree: int, node: int, point: Floats, lanes: int) -> None:
        block, first = divmod(node, self.width.count)
        for joint in range(len(point)):
            for lane in range(first, first + lanes):
                self.filed[(tree * self.blocks + block) * len(point) + joint, lane] = point[joint]

    def add(self, tree: int, parent: int) -> int:
        """Of the point that lies just past the tree's end."""
        new = self.sizes[tree]
        self.parents[tree, new] = parent
        self.is_checked[tree, new], self.is_cut[tree, new] = parent == ROOT, False
        # The root fills the spare lanes: of equally near nodes, the first is taken.
        if new % self.width.count == 0:
            self.file(tree, new, self.points[tree, new if parent == ROOT else 0], self.width.count)
        self.file(tree, new, self.points[tree, new], 1)
        self.sizes[tree] += 1
        self.alive[tree] += 1
        return new

    def extend(self, space: ArmSpace, tree: int, node: int, target: Floats) -> int:
        if self.sizes[tree] == self.points.shape[1]:
            return ROOT
        source, point = self.points[tree, node], self.points[tree, self.sizes[tree]]
        self.step(source, target, point)
        return self.add(tree, node) if space.seems_free(source, point) else ROOT

    def connect(self, space: ArmSpace, tree: int, target: Floats) -> int:
        node = self.approach(tree, target)
        while node != ROOT and squared_distance(self.points[tree, node], self.drawn) > 0.0:
            node = self.extend(space, tree, node, self.drawn)
        return node

    def holds(self, space: ArmSpace, tree: int, node: int) -> bool:
        """Whether the branch to a node is free. If not, it is cut where it is blocked."""
        while node != 0:
            parent = self.parents[tree, node]
            if not self.is_checked[tree, node]:
                if not space.rest_is_free(self.points[tree, parent], self.points[tree, node]):
                    self.cut(tree, node)
                    return False
                self.is_checked[tree, node] = True
            node = parent
        return True

    def cut(self, tree: int, first: int) -> None:
        for node in range(first, self.sizes[tree]):  # each comes after its parent
            is_lost = node == first or self.is_cut[tree, self.parents[tree, node]]
            if is_lost and not self.is_cut[tree, node]:
                self.is_cut[tree, node] = True
                self.alive[tree] -= 1
                self.file(tree, node, self.points[tree, 0], 1)
