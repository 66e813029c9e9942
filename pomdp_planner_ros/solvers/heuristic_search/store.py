"""The belief graph's arrays. Beliefs with the same content are one node."""

import math

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.goal_model import GOAL, Belief
from ...core.rng import mixed
from ...jit.kernel import kernel
from ...jit.record import Record
from .growth import NONE, make_room

GOAL_NODE = 0  # stands for every belief of goal states
NODES, PARTICLES, EDGES, LINKS = range(4)
_ARRAYS = {
    NODES: (
        "first_particle",
        "sizes",
        "hashes",
        "is_goal",
        "first_edge",
        "values",
        "best",
        "marks",
    ),
    PARTICLES: ("states", "weights"),
    EDGES: ("costs", "estimates", "first_link", "link_counts", "is_checked"),
    LINKS: ("children", "chances", "observations"),
}
_EXACT_LEVELS = 9_999_999_967.0  # a prime, so that no simple fraction lies on a rounding edge
_START = 256


class Store(Record):
    """An open node has an edge for each action, and an evaluated edge a link for each observation.

    Values, best actions and estimates have a column for each heuristic.
    """

    def __init__(
        self, actions: int, columns: int, levels: int, dead_end_cost: float, solves_loops: bool
    ) -> None:
        self.solves_loops = solves_loops
        self.action_count, self.levels, self.dead_end_cost = actions, levels, float(dead_end_cost)
        self.used = np.array([1, 0, 0, 0], np.int64)  # rows of each kind
        self.table = np.full(4 * _START, NONE, np.int64)  # nodes, by hash
        self.first_particle, self.sizes, self.hashes = np.zeros((3, _START), np.int64)
        self.is_goal = np.arange(_START) == GOAL_NODE
        self.first_edge = np.full(_START, NONE, np.int64)  # NONE until it is opened
        self.values = np.zeros((_START, columns))
        self.best = np.full((_START, columns), NONE, np.int64)  # NONE for a dead end
        self.marks, self.mark = np.zeros(_START, np.int64), np.zeros(1, np.int64)
        self.states, self.weights = np.zeros(_START, np.int64), np.zeros(_START)
        self.costs, self.estimates = np.zeros(_START), np.zeros((_START, columns))
        self.first_link, self.link_counts = np.zeros((2, _START), np.int64)  # NONE: unevaluated
        self.is_checked = np.zeros(_START, bool)  # for validity
        self.children, self.observations = np.zeros((2, _START), np.int64)
        self.chances = np.zeros(_START)

    def reserve(self, kind: int, rows: int) -> None:
        """Not compiled."""
        grew = make_room(self, _ARRAYS[kind], self.used[kind] + rows)
        if grew and kind == NODES and 2 * len(self.sizes) > len(self.table):
            self.table = np.full(1 << (2 * len(self.sizes)).bit_length(), NONE, np.int64)
            self.refill()

    def belief(self, node: int) -> Belief:
        """Not compiled."""
        first = self.first_particle[node]
        end = first + self.sizes[node]
        return Belief(self.states[first:end], self.weights[first:end])

    def level(self, weight: float) -> int:
        """Rounding up, as Bonet and Geffner do, keeps every possible state possible."""
        if self.levels:
            return math.ceil(weight * self.levels - 1e-9)
        return int(weight * _EXACT_LEVELS + 0.25)

    def holds(self, node: int, states: Integers, weights: Floats) -> bool:
        if self.sizes[node] != len(states):
            return False
        for index in range(len(states)):
            own = self.first_particle[node] + index
            if self.states[own] != states[index]:
                return False
            if self.level(self.weights[own]) != self.level(weights[index]):
                return False
        return True

    @kernel
    def refill(self) -> None:
        for node in range(1, self.used[NODES]):
            slot = self.hashes[node] & (len(self.table) - 1)
            while self.table[slot] != NONE:
                slot = (slot + 1) & (len(self.table) - 1)
            self.table[slot] = node

    @kernel
    def node_for(self, states: Integers, weights: Floats) -> int:
        """Adds it if it is new, which needs room for one node and its particles."""
        key = 0
        for index in range(len(states)):
            key = mixed(mixed(key ^ states[index]) + self.level(weights[index]) + 1)
        slot = key & (len(self.table) - 1)
        while self.table[slot] != NONE:
            node = self.table[slot]
            if self.hashes[node] == key and self.holds(node, states, weights):
                return node
            slot = (slot + 1) & (len(self.table) - 1)
        node = self.table[slot] = self.used[NODES]
        first = self.first_particle[node] = self.used[PARTICLES]
        self.hashes[node], self.sizes[node], self.first_edge[node] = key, len(states), NONE
        self.best[node] = NONE
        for index in range(len(states)):
            self.states[first + index], self.weights[first + index] = states[index], weights[index]
        self.used[NODES] += 1
        self.used[PARTICLES] += len(states)
        return node

    @kernel
    def add_edges(self, node: int) -> int:
        """Open a node, which needs room for an edge for each action. Returns the first."""
        first = self.first_edge[node] = self.used[EDGES]
        self.used[EDGES] += self.action_count
        self.link_counts[first : first + self.action_count] = NONE
        self.best[node] = 0
        return first

    @kernel
    def link(
        self,
        edge: int,
        states: Integers,
        weights: Floats,
        bounds: Integers,
        observations: Integers,
        chances: Floats,
    ) -> None:
        self.first_link[edge], self.link_counts[edge] = self.used[LINKS], len(chances)
        for group in range(len(chances)):
            link, first, end = self.used[LINKS], bounds[group], bounds[group + 1]
            self.children[link] = GOAL_NODE
            if observations[group] != GOAL:
                self.children[link] = self.node_for(states[first:end], weights[first:end])
            self.observations[link], self.chances[link] = observations[group], chances[group]
            self.used[LINKS] += 1

    @kernel
    def links(self, edge: int) -> tuple[int, int]:
        return self.first_link[edge], self.first_link[edge] + max(self.link_counts[edge], 0)
