"""The belief tree that the tree-search solvers share: parallel arrays with integer links."""

import math

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.model import Model
from .observation_index import ObservationIndex, largest_gap
from .stores import EDGES, FLOATS, NODES, NONE, Stores

_FEW_CHILDREN = 8  # an edge with more has an index of them
_NODE_ROW = {
    "visits": ("i8", None),
    "first_observed": ("f8", None),  # a copy of its observations' first number
    "first_edge": ("i4", EDGES),
    "edge_count": ("i4", None),
    "next_sibling": ("i4", NODES),
    "particle_count": ("i4", None),
}
_EDGE_ROW = {
    "visits": ("i8", None),
    "value": ("f8", None),
    "squared_errors": ("f8", None),  # of the terms of its mean
    "first_number": ("f8", None),  # a copy of its actions' first
    "first_child": ("i4", NODES),
    "second_child": ("i4", NODES),
    # What those two observed, if that is one number which fits here exactly, and otherwise NaN.
    "first_seen": ("f4", None),
    "second_seen": ("f4", None),
}
_EDGE_DETAILS = {
    "child_count": ("i4", None),
    "next_edge": ("i4", EDGES),
    "length": ("i4", None),
    "index_root": ("i4", NODES),
}


class Tree(Stores):
    """Nodes are beliefs and edges are (macro-)actions; an edge has a child for each observation.

    The `add_` methods return NONE when it is full, and the search then goes on without growing.
    """

    def __init__(self, model: Model, megabytes: float, edges: int, particles: int) -> None:
        """`edges` and `particles` are what a node typically brings; they share out the memory."""
        self.action_size = model.actions.size
        self.observation_size = model.observation_size
        self.particle_size = model.state_size + 1  # the running sum of weights, then the state
        floats = model.max_macro_length * (edges * self.action_size + self.observation_size)
        shares = (1, edges, floats + particles * self.particle_size)
        super().__init__(megabytes, shares, len(model.actions.options) + 2)
        self.floats = self.column(FLOATS, float)  # actions, observations and particles

        # What a descent reads lies side by side: a large tree's speed is that of its cache misses.
        nodes = self.interleaved(NODES, _NODE_ROW)
        self.node_visits, self.first_observed = nodes["visits"], nodes["first_observed"]
        self.first_edge, self.edge_count = nodes["first_edge"], nodes["edge_count"]
        self.next_sibling, self.particle_count = nodes["next_sibling"], nodes["particle_count"]
        self.node_value = self.column(NODES, float)
        self.observations_at = self.column(NODES, np.int64)
        self.particles_at = self.column(NODES, np.int64)
        self.index = ObservationIndex(self, self.floats, self.observations_at)

        rows = self.interleaved(EDGES, _EDGE_ROW)
        self.edge_visits, self.edge_value = rows["visits"], rows["value"]
        self.squared_errors, self.first_number = rows["squared_errors"], rows["first_number"]
        self.first_child, self.second_child = rows["first_child"], rows["second_child"]
        self.first_seen, self.second_seen = rows["first_seen"], rows["second_seen"]
        rows = self.interleaved(EDGES, _EDGE_DETAILS)
        self.child_count, self.index_root = rows["child_count"], rows["index_root"]
        self.next_edge, self.edge_length = rows["next_edge"], rows["length"]
        self.actions_at = self.column(EDGES, np.int64)

    def node_count(self) -> int:
        return int(self.used[NODES])

    def edges_of(self, node: int) -> list[int]:
        """Not compiled: a node's edges, oldest first."""
        return _chain(self.first_edge[node], self.next_edge)

    def children_of(self, edge: int) -> list[int]:
        """Not compiled: an edge's children."""
        return _chain(self.first_child[edge], self.next_sibling)

    def actions_of(self, edge: int) -> Floats:
        """Not compiled: a copy of an edge's actions, a row each."""
        start, size = self.actions_at[edge], self.edge_length[edge] * self.action_size
        return self.floats[start : start + size].reshape(-1, self.action_size).copy()

    def holds(self, edge: int, actions: Floats) -> bool:
        """Not compiled."""
        return np.array_equal(self.actions_of(edge), actions)

    def observations_of(self, edge: int, child: int) -> Floats:
        """Not compiled: a row for each of the edge's actions."""
        size = self.edge_length[edge] * self.observation_size
        return self.floats[self.observations_at[child] :][:size].reshape(-1, self.observation_size)

    def action(self, edge: int, step: int) -> Floats:
        start = self.actions_at[edge] + step * self.action_size
        return self.floats[start : start + self.action_size]

    def first_action(self, edge: int, spare: Floats) -> Floats:
        """As `action`, but one of a single number is put in `spare`, which saves a cache miss."""
        if self.action_size > 1:
            return self.action(edge, 0)
        spare[0] = self.first_number[edge]
        return spare

    def observation(self, node: int) -> Floats:
        start = self.observations_at[node]
        return self.floats[start : start + self.observation_size]

    def store(self, rows: Floats, count: int) -> int:
        width = rows.shape[1]
        start = self.claim(FLOATS, count * width)
        if start == NONE:
            return NONE
        for row in range(count):
            for column in range(width):
                self.floats[start + row * width + column] = rows[row, column]
        return start

    def add_node(self) -> int:
        node = self.claim(NODES, 1)
        if node == NONE:
            return NONE
        self.node_visits[node] = self.edge_count[node] = self.particle_count[node] = 0
        self.node_value[node] = 0.0
        self.first_edge[node] = self.next_sibling[node] = NONE
        return node

    def has_room_for_edges(self, count: int) -> bool:
        floats = count * self.action_size
        return (
            self.used[EDGES] + count <= self.capacity[EDGES]
            and self.used[FLOATS] + floats <= self.capacity[FLOATS]
            and count * self.row_bytes[EDGES] + floats * self.row_bytes[FLOATS]
            <= self.bytes_left[0]
        )

    def add_edge(self, node: int, actions: Floats, length: int) -> int:
        start = self.store(actions, length) if self.has_room_for_edges(1) else NONE
        edge = NONE if start == NONE else self.claim(EDGES, 1)
        if edge == NONE:
            return NONE
        self.actions_at[edge], self.edge_length[edge] = start, length
        self.edge_visits[edge] = self.child_count[edge] = 0
        self.edge_value[edge] = self.squared_errors[edge] = 0.0
        self.first_number[edge] = actions[0, 0]
        self.first_child[edge] = self.second_child[edge] = self.index_root[edge] = NONE
        self.first_seen[edge] = self.second_seen[edge] = math.nan
        self.next_edge[edge], self.first_edge[node] = self.first_edge[node], edge
        self.edge_count[node] += 1
        return edge

    def find_edge(self, node: int, actions: Floats, length: int) -> int:
        edge = self.first_edge[node]
        while edge != NONE:
            start, is_as_long = self.actions_at[edge], self.edge_length[edge] == length
            if is_as_long and largest_gap(self.floats, start, actions, length, 0.0, 0)[0] == 0.0:
                return edge
            edge = self.next_edge[edge]
        return NONE

    def add_child(self, edge: int, observations: Floats) -> int:
        has_room = self.used[NODES] < self.capacity[NODES]
        start = self.store(observations, self.edge_length[edge]) if has_room else NONE
        child = NONE if start == NONE else self.add_node()
        if child != NONE:
            self.observations_at[child], self.first_observed[child] = start, observations[0, 0]
            self.next_sibling[child] = self.second_child[edge] = self.first_child[edge]
            seen = observations[0, 0]
            fits = self.observation_size == 1 and np.float32(seen) == seen
            self.second_seen[edge] = self.first_seen[edge]
            self.first_seen[edge] = seen if fits else math.nan
            self.first_child[edge] = child
            self.child_count[edge] += 1
            if self.child_count[edge] > _FEW_CHILDREN:
                self.index_child(edge, child)
        return child

    def index_child(self, edge: int, child: int) -> None:
        size = self.edge_length[edge] * self.observation_size
        if self.index_root[edge] != NONE:
            self.index.insert(self.index_root[edge], child, size)
            return
        self.index.start(child)
        older = self.next_sibling[child]
        while older != NONE:
            self.index.insert(child, older, size)
            older = self.next_sibling[older]
        self.index_root[edge] = child

    def nearest_child(self, edge: int, observations: Floats, radius: float) -> int:
        """The child whose observations are nearest, if within `radius` at every step."""
        if self.first_child[edge] == NONE:
            return NONE
        length, index_root = self.edge_length[edge], self.index_root[edge]
        if index_root != NONE:
            return self.index.nearest(index_root, observations, length, radius)
        nearest, least = NONE, radius * radius
        child, telling_row = self.first_child[edge], 0
        while child != NONE:
            gap = (self.first_observed[child] - observations[0, 0]) ** 2
            if length * self.observation_size > 1 and gap <= least:
                start = self.observations_at[child]
                gap, telling_row = largest_gap(
                    self.floats, start, observations, length, least, telling_row
                )
            if gap == 0.0:
                return child
            if gap <= least:
                nearest, least = child, gap
            child = self.next_sibling[child]
        return nearest

    def add_particle(self, node: int, state: Floats, weight: float) -> None:
        """A node's particles lie in one block, which moves to one twice the size when full."""
        count, size, floats = self.particle_count[node], self.particle_size, self.floats
        if count & (count - 1) == 0:
            start = self.claim(FLOATS, max(2 * count, 1) * size)
            if start == NONE:
                return
            for index in range(count * size):
                floats[start + index] = floats[self.particles_at[node] + index]
            self.particles_at[node] = start
        start = self.particles_at[node] + count * size
        floats[start] = weight + (floats[start - size] if count else 0.0)
        for index in range(len(state)):
            floats[start + 1 + index] = state[index]
        self.particle_count[node] += 1

    def particle(self, node: int, index: int) -> Floats:
        start = self.particles_at[node] + index * self.particle_size
        return self.floats[start + 1 : start + self.particle_size]

    def particle_by_weight(self, node: int, share: float) -> Floats:
        """The particle at which the running sum of weights passes this share of their total."""
        start, size = self.particles_at[node], self.particle_size
        low, high = 0, self.particle_count[node] - 1
        target = share * self.floats[start + high * size]
        while low < high:
            middle = (low + high) >> 1
            if self.floats[start + middle * size] > target:
                high = middle
            else:
                low = middle + 1
        return self.particle(node, low)


def _chain(row: int, following: Integers) -> list[int]:
    rows = []
    while row != NONE:
        rows.append(int(row))
        row = following[row]
    return rows[::-1]
