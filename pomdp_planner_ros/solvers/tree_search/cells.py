"""ADVT's partition of a node's action space: a cell for each edge, split in two again and again.

A split leaves the old action its side and gives the other to a new edge. So three links an edge
record the whole Voronoi tree, and a cell is known by the splits along them: its walls.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.record import Record
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from .stores import EDGES, NODES, NONE
from .tree import Tree

MOST_WALLS = 256  # a cell that has this many is not split again


class Cells(Record):
    """Works on one cell at a time, the open one. A subclass gives the walls their shape:

    `reset()` and `add_wall(inside, outside, newer)` build the cell up from the whole space,
    `diameter()` is its share of the space's, and `draw(action)` gives a uniform action in it.
    """

    def __init__(self, sampler: Sampler, tree: Tree, rng: Rng) -> None:
        self.sampler, self.tree, self.rng = sampler, tree, rng
        self.cut_from = tree.links(EDGES, EDGES)  # the edge whose cell this one's was cut from
        self.older_cut = tree.links(EDGES, EDGES)  # the edge cut from that cell before this one
        self.last_cut = tree.links(EDGES, EDGES)  # the last edge cut from this one's cell
        self.last_root = tree.links(NODES, EDGES)  # the roots are a node's oldest edges
        self.wall_count = np.zeros(1, np.int64)
        self.action = np.zeros(len(sampler.action_low))  # the open cell's own
        self.free_axes = int(np.count_nonzero(sampler.action_scale))
        widths = (sampler.action_high - sampler.action_low)[: sampler.continuous_size]
        self.extents = widths * sampler.action_scale  # of the space, on scaled axes
        self.diagonal = float(np.linalg.norm(self.extents))
        self.widest_axis = int(self.extents.argmax())

    def make_root(self, node: int, edge: int) -> None:
        """Give an edge the whole space: the root cell of a Voronoi tree."""
        self.cut_from[edge] = self.older_cut[edge] = self.last_cut[edge] = NONE
        self.last_root[node] = edge

    def owner(self, node: int, action: Floats) -> int:
        """The edge in whose cell an action lies, or NONE if the node lacks its option."""
        tree, inner = self.tree, self.last_root[node]
        while self.sampler.option_count and tree.action(inner, 0)[-1] != action[-1]:
            inner = tree.next_edge[inner]
            if inner == NONE:
                return NONE
        edge = NONE
        while inner != NONE:
            edge, inner, cut = inner, NONE, self.last_cut[inner]
            while cut != NONE:  # the oldest cut that took the action away is the one that counts
                inner = cut if self.is_cut_off(action, edge, cut) else inner
                cut = self.older_cut[cut]
        return edge

    def is_cut_off(self, action: Floats, edge: int, cut: int) -> bool:
        near = self.sampler.action_distance(action, self.tree.action(edge, 0))
        return self.sampler.action_distance(action, self.tree.action(cut, 0)) < near

    def is_whole(self, edge: int) -> bool:
        return self.cut_from[edge] == NONE and self.last_cut[edge] == NONE

    def open(self, edge: int) -> None:
        copy_into(self.action, self.tree.action(edge, 0))
        self.wall_count[0] = 0
        self.reset()
        neighbour = self.last_cut[edge]
        while edge != NONE:
            while neighbour != NONE:
                self.close_off(edge, neighbour, neighbour)
                neighbour = self.older_cut[neighbour]
            if self.cut_from[edge] != NONE:
                self.close_off(edge, self.cut_from[edge], edge)
            edge, neighbour = self.cut_from[edge], self.older_cut[edge]

    def split(self, edge: int, new_edge: int) -> None:
        """Cut the side of the action just drawn from the open cell, which is `edge`'s."""
        self.cut_from[new_edge], self.older_cut[new_edge] = edge, self.last_cut[edge]
        self.last_cut[new_edge], self.last_cut[edge] = NONE, new_edge
        self.note_split(new_edge)
        self.close_off(edge, new_edge, new_edge)

    def gap_to_slab(self, slab: int, slabs: int) -> float:
        """From the open cell's action to one of the space's equal slabs, in `diameter`'s unit."""
        sampler, axis = self.sampler, self.widest_axis
        place = (self.action[axis] - sampler.action_low[axis]) * sampler.action_scale[axis]
        thickness = self.extents[axis] / slabs
        return max(slab * thickness - place, place - (slab + 1) * thickness, 0.0) / self.diagonal

    def can_split(self) -> bool:
        return self.free_axes > 0 and self.wall_count[0] < MOST_WALLS

    def close_off(self, inside: int, outside: int, newer: int) -> None:
        self.add_wall(inside, outside, newer)
        self.wall_count[0] += 1

    def reset(self) -> None:
        pass

    def note_split(self, new_edge: int) -> None:
        pass

    def add_wall(self, inside: int, outside: int, newer: int) -> None:
        raise NotImplementedError

    def diameter(self) -> float:
        raise NotImplementedError

    def draw(self, action: Floats) -> None:
        raise NotImplementedError

    def propose(self, action: Floats) -> None:
        """The action that a split would like best."""
        self.draw(action)


class RectangularCells(Cells):
    """The paper's ADVT-R: a split halves the longest side."""

    def __init__(self, sampler: Sampler, tree: Tree, rng: Rng) -> None:
        super().__init__(sampler, tree, rng)
        self.cut_axis, self.cut_at = tree.column(EDGES, np.int32), tree.column(EDGES, float)
        self.low, self.high = sampler.action_low.copy(), sampler.action_high.copy()

    def reset(self) -> None:
        copy_into(self.low, self.sampler.action_low)
        copy_into(self.high, self.sampler.action_high)

    def add_wall(self, inside: int, outside: int, newer: int) -> None:
        axis, place = self.cut_axis[newer], self.cut_at[newer]
        if self.action[axis] < place:
            self.high[axis] = min(self.high[axis], place)
        else:
            self.low[axis] = max(self.low[axis], place)

    def is_cut_off(self, action: Floats, edge: int, cut: int) -> bool:
        axis, place = self.cut_axis[cut], self.cut_at[cut]
        return (action[axis] < place) != (self.tree.action(edge, 0)[axis] < place)

    def diameter(self) -> float:
        total = 0.0
        for axis in range(self.sampler.continuous_size):
            total += self.side(axis) ** 2
        return math.sqrt(total) / self.diagonal

    def draw(self, action: Floats) -> None:
        copy_into(action, self.action)
        for axis in range(self.sampler.continuous_size):
            action[axis] = self.rng.uniform(self.low[axis], self.high[axis])

    def propose(self, action: Floats) -> None:
        self.draw(action)
        axis = self.longest_axis()
        middle = 0.5 * (self.low[axis] + self.high[axis])
        end = self.high[axis] if self.action[axis] < middle else self.low[axis]
        action[axis] = self.rng.uniform(middle, end)

    def note_split(self, new_edge: int) -> None:
        axis, action = self.longest_axis(), self.tree.action(new_edge, 0)
        place = 0.5 * (self.low[axis] + self.high[axis])
        if (action[axis] < place) == (self.action[axis] < place):  # the other half was not legal
            place = 0.5 * (action[axis] + self.action[axis])
        self.cut_axis[new_edge], self.cut_at[new_edge] = axis, place

    def side(self, axis: int) -> float:
        return (self.high[axis] - self.low[axis]) * self.sampler.action_scale[axis]

    def longest_axis(self) -> int:
        longest = 0
        for axis in range(1, self.sampler.continuous_size):
            if self.side(axis) > self.side(longest):
                longest = axis
        return longest
