"""Random motion plans, from probabilistic roadmaps (Kavraki et al., 1996) that are built once.

Like RRT-Connect's, the plans differ from draw to draw and seldom find a narrow passage. Unlike it,
they take microseconds however far the target is.
"""

import math

import numpy as np
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import KDTree

from ...core.arrays import Floats, Integers, Mask
from ...core.rng import Rng
from ...geometry.boxes import Boxes, BoxSpace
from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import copy_into, squared_distance

RANDOM_TARGETS = 8  # of each roadmap, after the given ones
_ROADMAPS, _NEIGHBOURS = 12, 10
_SAMPLES = {2: 400, 3: 600}  # by dimensions, of which the free ones become a roadmap's nodes
_ENTRIES = 6  # nearest nodes from which a start may join a roadmap


class Roadmaps(Record):
    """Plans keep out of the boxes of the `avoided` kinds. The result is left in `path`."""

    def __init__(
        self, boxes: Boxes, avoided: int, targets: Floats, rng: np.random.Generator
    ) -> None:
        dimensions = targets.shape[1]
        self.space = BoxSpace(boxes)
        self.space.avoided[0] = avoided
        most, ends = len(targets) + _SAMPLES[dimensions], len(targets) + RANDOM_TARGETS
        self.nodes, self.counts = np.zeros((_ROADMAPS, most, dimensions)), np.zeros(_ROADMAPS, int)
        self.onward = np.full((_ROADMAPS, ends, most), -1, np.int32)  # a node's next to a target
        self.path, self.distances = np.zeros((most + 1, dimensions)), np.zeros(most)
        for one in range(_ROADMAPS):
            drawn = rng.uniform(-1, 1, (_SAMPLES[dimensions], dimensions)) * boxes.half_side
            nodes = np.vstack([targets, drawn[boxes.kinds_of(drawn) & avoided == 0]])
            self.nodes[one, : len(nodes)], self.counts[one] = nodes, len(nodes)
            onward = self._routes(nodes, np.arange(min(ends, len(nodes))))
            self.onward[one, : len(onward), : len(nodes)] = onward

    def _routes(self, nodes: Floats, ends: Integers) -> Integers:
        count = len(nodes)
        lengths, near = KDTree(nodes).query(nodes, [*range(1, min(_NEIGHBOURS + 1, count) + 1)])
        firsts, seconds = np.arange(count).repeat(near.shape[1]), near.ravel()
        free = self.are_free(nodes[firsts], nodes[seconds])
        edges = coo_matrix((lengths.ravel()[free], (firsts[free], seconds[free])), (count, count))
        onward = csgraph.dijkstra(edges, False, ends, return_predecessors=True)[1]
        onward[ends, ends] = ends
        return onward

    @kernel
    def are_free(self, starts: Floats, ends: Floats) -> Mask:
        return np.array([self.space.is_free(starts[row], ends[row]) for row in range(len(ends))])

    def plan(self, start: Floats, target: int, length: float, rng: Rng) -> int:
        """How many waypoints the first `length` of a plan has. 0 if no roadmap leads there."""
        first = rng.integers(_ROADMAPS)
        for offset in range(_ROADMAPS):
            one = (first + offset) % _ROADMAPS
            node = self.entry(one, start, target)
            if node >= 0:
                return self.trace(one, start, node, target, length)
        return 0

    def entry(self, one: int, start: Floats, target: int) -> int:
        """The target if it is in plain view, or else the nearest node that is and leads to it."""
        nodes, distances = self.nodes[one], self.distances[: self.counts[one]]
        if target < len(distances) and self.space.is_free(start, nodes[target]):
            return target
        for node in range(len(distances)):
            leads_there = self.onward[one, target, node] >= 0
            distances[node] = squared_distance(start, nodes[node]) if leads_there else math.inf
        for _ in range(_ENTRIES):
            node = int(distances.argmin())
            if distances[node] < math.inf and self.space.is_free(start, nodes[node]):
                return node
            distances[node] = math.inf
        return -1

    def trace(self, one: int, start: Floats, node: int, target: int, length: float) -> int:
        """Each leg skips the nodes that it can."""
        nodes, onward, path, count = self.nodes[one], self.onward[one, target], self.path, 1
        copy_into(path[0], start)
        while length > 0:
            while node != target and self.space.is_free(path[count - 1], nodes[onward[node]]):
                node = onward[node]
            copy_into(path[count], nodes[node])
            length -= math.sqrt(squared_distance(path[count - 1], path[count]))
            count += 1
            if node == target:
                break
            node = onward[node]
        return count
