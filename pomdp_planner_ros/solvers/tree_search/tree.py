"""The belief tree that the tree-search solvers share: parallel arrays with integer links."""

import math

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.model import Model
from .stores import EDGES, FLOATS, NODES, NONE, Stores

_FEW_SIBLINGS = 3
# Each field's type, and the store that it links to.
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
    "child_count": ("i4", None),
    "next_edge": ("i4", EDGES),
    "length": ("i4", None),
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
        nodes = self._interleaved(NODES, _NODE_ROW)
        self.node_visits, self.first_observed = nodes["visits"], nodes["first_observed"]
        self.first_edge, self.edge_count = nodes["first_edge"], nodes["edge_count"]
        self.next_sibling, self.particle_count = nodes["next_sibling"], nodes["particle_count"]
        self.node_value = self.column(NODES, float)
        self.observations_at = self.column(NODES, np.int64)
        self.particles_at = self.column(NODES, np.int64)

        rows = self._interleaved(EDGES, _EDGE_ROW)
        self.edge_visits, self.edge_value = rows["visits"], rows["value"]
        self.squared_errors, self.first_number = rows["squared_errors"], rows["first_number"]
        self.first_child, self.child_count = rows["first_child"], rows["child_count"]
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
        start, width = self.used[FLOATS], rows.shape[1]
        if start + count * width > self.capacity[FLOATS]:
            return NONE
        for row in range(count):
            for column in range(width):
                self.floats[start + row * width + column] = rows[row, column]
        self.used[FLOATS] += count * width
        return start

    def add_node(self) -> int:
        node = self.used[NODES]
        if node == self.capacity[NODES]:
            return NONE
        self.used[NODES] += 1
        self.node_visits[node] = self.edge_count[node] = self.particle_count[node] = 0
        self.node_value[node] = 0.0
        self.first_edge[node] = self.next_sibling[node] = NONE
        return node

    def has_room_for_edges(self, count: int) -> bool:
        edges_fit = self.used[EDGES] + count <= self.capacity[EDGES]
        return edges_fit and self.used[FLOATS] + count * self.action_size <= self.capacity[FLOATS]

    def add_edge(self, node: int, actions: Floats, length: int) -> int:
        edge = self.used[EDGES]
        start = self.store(actions, length) if edge < self.capacity[EDGES] else NONE
        if start == NONE:
            return NONE
        self.used[EDGES] += 1
        self.actions_at[edge], self.edge_length[edge] = start, length
        self.edge_visits[edge] = self.child_count[edge] = 0
        self.edge_value[edge] = self.squared_errors[edge] = 0.0
        self.first_number[edge] = actions[0, 0]
        self.first_child[edge] = NONE
        self.next_edge[edge], self.first_edge[node] = self.first_edge[node], edge
        self.edge_count[node] += 1
        return edge

    def find_edge(self, node: int, actions: Floats, length: int) -> int:
        edge = self.first_edge[node]
        while edge != NONE:
            same_length = self.edge_length[edge] == length
            if same_length and self.gap(self.actions_at[edge], actions, length, 0.0, 0)[0] == 0.0:
                return edge
            edge = self.next_edge[edge]
        return NONE

    def add_child(self, edge: int, observations: Floats) -> int:
        start = self.store(observations, self.edge_length[edge])
        child = NONE if start == NONE else self.add_node()
        if child != NONE:
            self.observations_at[child], self.first_observed[child] = start, observations[0, 0]
            self.next_sibling[child], self.first_child[edge] = self.first_child[edge], child
            self.child_count[edge] += 1
        return child

    def nearest_child(self, edge: int, observations: Floats, radius: float) -> int:
        """The child whose observations are nearest, if within `radius` at every step."""
        nearest, least = NONE, radius * radius
        child, length = self.first_child[edge], self.edge_length[edge]
        previous, passed, telling_row = NONE, 0, 0
        while child != NONE:
            gap = (self.first_observed[child] - observations[0, 0]) ** 2
            if length * self.observation_size > 1 and gap <= least:
                start = self.observations_at[child]
                gap, telling_row = self.gap(start, observations, length, least, telling_row)
            if gap == 0.0:
                if passed > _FEW_SIBLINGS:  # so that a common reading is found at once
                    self.next_sibling[previous] = self.next_sibling[child]
                    self.next_sibling[child], self.first_child[edge] = self.first_child[edge], child
                return child
            if gap <= least:
                nearest, least = child, gap
            previous, child, passed = child, self.next_sibling[child], passed + 1
        return nearest

    def gap(
        self, start: int, rows: Floats, count: int, limit: float, row: int
    ) -> tuple[float, int]:
        """The largest squared distance between stored and given rows; infinite beyond `limit`.

        It begins at `row` and says where it stopped: what ruled out one child often rules out more.
        """
        width, largest = rows.shape[1], 0.0
        for _ in range(count):
            total = 0.0
            for column in range(width):
                total += (self.floats[start + row * width + column] - rows[row, column]) ** 2
            if total > limit:
                return math.inf, row
            largest, row = max(largest, total), row + 1 if row + 1 < count else 0
        return largest, row

    def add_particle(self, node: int, state: Floats, weight: float) -> None:
        """A node's particles lie in one block, which moves to one twice the size when full."""
        count, size, floats = self.particle_count[node], self.particle_size, self.floats
        if count & (count - 1) == 0:
            start, room = self.used[FLOATS], max(2 * count, 1) * size
            if start + room > self.capacity[FLOATS]:
                return
            self.used[FLOATS] += room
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
