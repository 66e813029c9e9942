"""The belief tree that the tree-search solvers share: parallel arrays with integer links."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.model import Model
from ...core.record import Record

NONE = -1
NODES, EDGES, FLOATS = range(3)  # the three stores


class Tree(Record):
    """Nodes are beliefs and edges are (macro-)actions; an edge has a child for each observation.

    All memory is reserved at once and touched only as the tree grows. The `add_` methods return
    NONE when it is full, and the search then goes on without growing.
    """

    def __init__(self, model: Model, megabytes: float, edges: int, particles: int) -> None:
        """`edges` and `particles` are what a node typically brings; they share out the memory."""
        self.action_size = model.actions.size
        self.observation_size = model.observation_size
        self.particle_size = model.state_size + 1  # the running sum of weights, then the state
        floats = model.max_macro_length * (edges * self.action_size + self.observation_size)
        self._shares = np.array([1, edges, floats + particles * self.particle_size])
        self._bytes = megabytes * 1e6
        self._fewest_nodes = len(model.actions.options) + 2
        self._columns: list[tuple[int, Any, int | None]] = []
        self.used = np.zeros(3, np.int64)
        self.capacity = np.zeros(3, np.int64)

        self.floats = self.column(FLOATS, float)  # actions, observations and particles

        self.node_visits = self.column(NODES, np.int64)
        self.node_value = self.column(NODES, float)
        self.first_edge = self.links(NODES, EDGES)
        self.edge_count = self.column(NODES, np.int32)
        self.next_sibling = self.links(NODES, NODES)
        self.observations_at = self.column(NODES, np.int64)
        self.particles_at = self.column(NODES, np.int64)
        self.particle_count = self.column(NODES, np.int32)

        self.edge_visits = self.column(EDGES, np.int64)
        self.edge_value = self.column(EDGES, float)
        self.next_edge = self.links(EDGES, EDGES)
        self.first_child = self.links(EDGES, NODES)
        self.child_count = self.column(EDGES, np.int32)
        self.actions_at = self.column(EDGES, np.int64)
        self.edge_length = self.column(EDGES, np.int32)

    def column(
        self, store: int, dtype: type, points_to: int | None = None, width: int | None = None
    ) -> Any:
        """An unset array with a row for each of the store's, counted against the memory.

        A row is one number, or `width` of them. A solver adds its own before the tree first grows.
        """
        row_bytes = np.dtype(dtype).itemsize * (width or 1) * self._shares[store]
        row_bytes += sum(array[0].nbytes * self._shares[held] for held, array, _ in self._columns)
        self.capacity[:] = max(int(self._bytes / row_bytes), self._fewest_nodes) * self._shares
        # Renumbering also reads links that were never set, so these must not hold wild numbers.
        make = np.empty if points_to is None else np.zeros
        shape = (self.capacity[store], width) if width else self.capacity[store]
        self._columns.append((store, make(shape, dtype), points_to))
        return self._columns[-1][1]

    def links(self, store: int, points_to: int) -> Integers:
        """A column of rows of a store, or NONE."""
        return self.column(store, np.int32, points_to)

    def keep_rows(self, nodes: Integers, edges: Integers) -> None:
        """Not compiled: renumber these rows from 0 on, and forget the others."""
        kept = {NODES: nodes, EDGES: edges}
        # One more than the rows, so that NONE, as an index, finds NONE.
        renumbered = {store: np.full(self.used[store] + 1, NONE, np.int32) for store in kept}
        for store, rows in kept.items():
            renumbered[store][rows] = np.arange(len(rows))
            self.used[store] = len(rows)
        for store, array, points_to in self._columns:
            if store in kept:
                values = array[kept[store]]
                if points_to is not None:
                    values = renumbered[points_to].take(values, mode="wrap")
                array[: len(values)] = values

    def clear(self) -> None:
        self.used[:] = 0

    def node_count(self) -> int:
        return int(self.used[NODES])

    def fullness(self) -> float:
        """The share in use of whichever store is fullest."""
        return float((self.used / self.capacity).max())

    def edges_of(self, node: int) -> list[int]:
        """Not compiled: a node's edges, oldest first."""
        edges, edge = [], int(self.first_edge[node])
        while edge != NONE:
            edges.append(edge)
            edge = int(self.next_edge[edge])
        return edges[::-1]

    def action(self, edge: int, step: int) -> Floats:
        start = self.actions_at[edge] + step * self.action_size
        return self.floats[start : start + self.action_size]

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
        self.edge_value[edge] = 0.0
        self.first_child[edge] = NONE
        self.next_edge[edge], self.first_edge[node] = self.first_edge[node], edge
        self.edge_count[node] += 1
        return edge

    def find_edge(self, node: int, actions: Floats, length: int) -> int:
        edge = self.first_edge[node]
        while edge != NONE:
            same_length = self.edge_length[edge] == length
            if same_length and self.gap(self.actions_at[edge], actions, length, 0.0) == 0.0:
                return edge
            edge = self.next_edge[edge]
        return NONE

    def add_child(self, edge: int, observations: Floats) -> int:
        start = self.store(observations, self.edge_length[edge])
        child = NONE if start == NONE else self.add_node()
        if child != NONE:
            self.observations_at[child] = start
            self.next_sibling[child], self.first_child[edge] = self.first_child[edge], child
            self.child_count[edge] += 1
        return child

    def nearest_child(self, edge: int, observations: Floats, radius: float) -> int:
        """The child whose observations are nearest, if within `radius` at every step."""
        nearest, least = NONE, radius * radius
        child = self.first_child[edge]
        while child != NONE:
            gap = self.gap(self.observations_at[child], observations, self.edge_length[edge], least)
            if gap == 0.0:
                return child
            if gap <= least:
                nearest, least = child, gap
            child = self.next_sibling[child]
        return nearest

    def gap(self, start: int, rows: Floats, count: int, limit: float) -> float:
        """The largest squared distance between stored and given rows; infinite beyond `limit`."""
        width, largest = rows.shape[1], 0.0
        for row in range(count):
            total = 0.0
            for column in range(width):
                total += (self.floats[start + row * width + column] - rows[row, column]) ** 2
            if total > limit:
                return math.inf
            largest = max(largest, total)
        return largest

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
