"""RRT-Connect as it suits an arm: balanced, lazy, in lanes, and with joints that may wrap round."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.lanes import Lanes, larger, lowest_bit, root, rounded, store, where_below
from ...jit.vectors import copy_into, squared_distance
from ..rrt_connect import ROOT, RrtConnect
from .space import ArmSpace

REACH = 1.0  # rad: the longest edge
_CRAMPED = 6  # nodes, beyond which a tree is taken to be in a tight place
_HANDICAP = 0.02  # rad² by which each try makes a node seem further, so that others get theirs


class ArmSearch(RrtConnect):
    """The trees grow by one round of checks an edge. Only a path's edges are checked in full.

    It serves any space of the same arm and width as the given one. A path runs on past a full turn
    of a joint that `wraps`, and may end whole turns from its goal.
    """

    def __init__(self, space: ArmSpace, max_nodes: int, wraps: Mask | None = None) -> None:
        joints, self.width = len(space.box), space.width
        super().__init__(joints, REACH, max_nodes)
        self.turns = np.zeros(joints) if wraps is None else wraps / math.tau  # in a radian
        self.has_turns = bool(self.turns.any())
        self.is_checked = np.zeros((2, max_nodes), bool)  # of the edge from a node's parent
        self.handicaps = np.zeros((2, max_nodes))  # infinite for a node that was cut off
        self.alive = np.zeros(2, np.int64)
        self.targets, self.steps, self.middles = (self.width.rows(joints) for _ in range(3))
        self.closest = self.width.rows(1)  # a node for each target

    @kernel
    def find(self, space: Any, start: Floats, goal: Floats, iterations: int, rng: Rng) -> int:
        copy_into(self.path[0], start)
        self.wind(goal, start, self.path[1])
        if space.is_free(start, self.path[1]):
            return 2
        for tree in range(2):
            self.sizes[tree] = self.alive[tree] = 0
            copy_into(self.points[tree, 0], self.path[tree])
            self.add(tree, ROOT)
        growing = 1
        while iterations > 0 and max(self.sizes[0], self.sizes[1]) < self.points.shape[1]:
            is_even = self.alive[0] == self.alive[1]
            growing = 1 - growing if is_even else int(self.alive[1] < self.alive[0])
            new, draws = self.explore(space, growing, rng)
            iterations -= draws
            if new != ROOT:
                other = 1 - growing
                met = self.connect(space, other, self.points[growing, new])
                if (
                    met != ROOT
                    and self.holds(space, other, met)
                    and self.holds(space, growing, new)
                ):
                    return self.unwound(self.join(met, new) if growing else self.join(new, met))
        return 0

    def explore(self, space: ArmSpace, tree: int, rng: Rng) -> tuple[int, int]:
        """A new node or ROOT, and the draws that it took.

        Most steps are blocked, so it draws one for each lane, and sifts their middles at once.
        """
        self.draw_steps(space, tree, rng)
        clear = space.clear_of_scene(self.middles)
        while clear:
            lane = lowest_bit(clear)
            new = self.try_step(space, tree, self.closest_to(lane), lane)
            if new != ROOT and self.alive[tree] > _CRAMPED:  # a way out is worth following
                further = self.try_step(space, tree, new, lane)
                new = new if further == ROOT else further
            if new != ROOT:
                return new, lane + 1
            clear &= clear - 1
        return ROOT, self.width.count

    def draw_steps(self, space: ArmSpace, tree: int, rng: Rng) -> None:
        width, joints = self.width, len(self.drawn)
        for lane in range(width.count):
            for joint in range(joints):
                self.targets[joint, lane] = rng.uniform(space.box[joint, 0], space.box[joint, 1])
        self.find_closest(tree)
        for lane in range(width.count):
            node = self.closest_to(lane)
            self.handicaps[tree, node] += _HANDICAP
            for joint in range(joints):
                self.middles[joint, lane] = self.points[tree, node, joint]
        squared = width.load(self.targets, 0) * 0
        for joint in range(joints):
            away = self.to_targets(width.load(self.middles, joint), joint)
            store(self.steps, joint, away)
            squared = squared + away * away
        shares = self.reach / root(larger(squared, self.reach**2))
        for joint in range(joints):
            step = shares * width.load(self.steps, joint)
            store(self.steps, joint, step)
            store(self.middles, joint, width.load(self.middles, joint) + 0.5 * step)

    def try_step(self, space: ArmSpace, tree: int, node: int, lane: int) -> int:
        for joint in range(len(self.drawn)):
            end = self.points[tree, node, joint] + self.steps[joint, lane]
            self.drawn[joint] = min(max(end, space.limits[joint, 0]), space.limits[joint, 1])
        return self.extend(space, tree, node, self.drawn)

    def to_targets(self, angle: Lanes, joint: int) -> Lanes:
        """The short way round."""
        away = self.width.load(self.targets, joint) - angle
        return away - rounded(away * self.turns[joint]) * math.tau if self.has_turns else away

    def find_closest(self, tree: int) -> None:
        closest = zero = self.width.load(self.targets, 0) * 0
        least = zero + math.inf
        for node in range(self.sizes[tree]):
            point, squared = self.points[tree, node], zero + self.handicaps[tree, node]
            for joint in range(len(point)):
                away = self.to_targets(point[joint], joint)
                squared = squared + away * away
            closest = where_below(squared, least, zero + node, closest)
            least = where_below(squared, least, squared, least)
        store(self.closest, 0, closest)

    def closest_to(self, lane: int) -> int:
        return int(self.closest[0, lane])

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

    def add(self, tree: int, parent: int) -> int:
        """Of the point that lies just past the tree's end."""
        new = self.sizes[tree]
        self.parents[tree, new] = parent
        self.is_checked[tree, new], self.handicaps[tree, new] = False, 0.0
        self.sizes[tree] += 1
        self.alive[tree] += 1
        return new

    def extend(self, space: Any, tree: int, node: int, target: Floats) -> int:
        if self.sizes[tree] == self.points.shape[1]:
            return ROOT
        source, point = self.points[tree, node], self.points[tree, self.sizes[tree]]
        self.step(source, target, point)
        return self.add(tree, node) if space.seems_free(source, point) else ROOT

    def connect(self, space: Any, tree: int, target: Floats) -> int:
        for joint in range(len(target)):
            self.targets[joint] = target[joint]
        self.find_closest(tree)
        node = self.closest_to(0)
        self.wind(target, self.points[tree, node], self.drawn)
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
            is_lost = node == first or self.handicaps[tree, self.parents[tree, node]] == math.inf
            if is_lost and self.handicaps[tree, node] < math.inf:
                self.handicaps[tree, node] = math.inf
                self.alive[tree] -= 1
