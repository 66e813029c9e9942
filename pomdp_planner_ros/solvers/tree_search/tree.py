"""The belief tree that the tree-search solvers share: parallel arrays with integer links."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.record import Record
from ...core.vectors import copy_into

NONE = -1
_NODES, _EDGES, _FLOATS, _PARTICLES = range(4)


class Tree(Record):
    """Nodes are beliefs and edges are (macro-)actions; an edge has a child for each observation.

    All memory is reserved at once and touched only as the tree grows. The `add_` methods return
    NONE when it is full, and the search then goes on without growing.
    """

    def __init__(self, model: Model, megabytes: float, with_particles: bool) -> None:
        self.action_size = model.actions.size
        self.observation_size = model.observation_size
        # Shares of the memory follow what one more node typically brings with it.
        edges = 1 if with_particles else max(1, min(len(model.actions.names), 8))
        particles = 2 if with_particles else 0
        floats = model.max_macro_length * (edges * self.action_size + self.observation_size)
        node_bytes = 44 + 52 * edges + 8 * floats + particles * (8 * model.state_size + 4)
        nodes = max(int(megabytes * 1e6 / node_bytes), len(model.actions.names) + 2)
        self.used = np.zeros(4, np.int64)

        # A row for each node.
        self.node_visits = np.empty(nodes, np.int64)
        self.node_value = np.empty(nodes)
        self.first_edge = np.empty(nodes, np.int32)
        self.edge_count = np.empty(nodes, np.int32)
        self.next_sibling = np.empty(nodes, np.int32)
        self.observations_at = np.empty(nodes, np.int64)  # where its observations are in `floats`
        self.newest_particle = np.empty(nodes, np.int32)
        self.particle_count = np.empty(nodes, np.int32)

        # A row for each edge.
        self.edge_visits = np.empty(nodes * edges, np.int64)
        self.edge_value = np.empty(nodes * edges)
        self.edge_total = np.empty(nodes * edges)  # the sum that `edge_value` is the mean of
        self.edge_draws = np.empty(nodes * edges, np.int32)  # times the reference policy chose it
        self.next_edge = np.empty(nodes * edges, np.int32)
        self.first_child = np.empty(nodes * edges, np.int32)
        self.child_count = np.empty(nodes * edges, np.int32)
        self.actions_at = np.empty(nodes * edges, np.int64)  # where its actions are in `floats`
        self.edge_length = np.empty(nodes * edges, np.int32)

        self.floats = np.empty(nodes * floats)
        self.particles = np.empty((nodes * particles, model.state_size))
        self.older_particle = np.empty(nodes * particles, np.int32)

    def clear(self) -> None:
        self.used[:] = 0

    def node_count(self) -> int:
        return int(self.used[_NODES])

    def fullness(self) -> float:
        """The share in use of whichever store is fullest."""
        sizes = (
            len(self.node_visits),
            len(self.edge_visits),
            len(self.floats),
            len(self.particles),
        )
        return float((self.used / np.maximum(sizes, 1)).max())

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

    def store(self, rows: Floats, count: int) -> int:
        start, width = self.used[_FLOATS], rows.shape[1]
        if start + count * width > len(self.floats):
            return NONE
        for row in range(count):
            for column in range(width):
                self.floats[start + row * width + column] = rows[row, column]
        self.used[_FLOATS] += count * width
        return start

    def add_node(self) -> int:
        node = self.used[_NODES]
        if node == len(self.node_visits):
            return NONE
        self.used[_NODES] += 1
        self.node_visits[node] = self.edge_count[node] = self.particle_count[node] = 0
        self.node_value[node] = 0.0
        self.first_edge[node] = self.next_sibling[node] = self.newest_particle[node] = NONE
        return node

    def has_room_for_edges(self, count: int) -> bool:
        edges_fit = self.used[_EDGES] + count <= len(self.edge_visits)
        return edges_fit and self.used[_FLOATS] + count * self.action_size <= len(self.floats)

    def add_edge(self, node: int, actions: Floats, length: int) -> int:
        edge = self.used[_EDGES]
        start = self.store(actions, length) if edge < len(self.edge_visits) else NONE
        if start == NONE:
            return NONE
        self.used[_EDGES] += 1
        self.actions_at[edge], self.edge_length[edge] = start, length
        self.edge_visits[edge] = self.edge_draws[edge] = self.child_count[edge] = 0
        self.edge_value[edge] = self.edge_total[edge] = 0.0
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

    def add_particle(self, node: int, state: Floats) -> None:
        particle = self.used[_PARTICLES]
        if particle < len(self.particles):
            self.used[_PARTICLES] += 1
            copy_into(self.particles[particle], state)
            self.older_particle[particle] = self.newest_particle[node]
            self.newest_particle[node] = particle
            self.particle_count[node] += 1
