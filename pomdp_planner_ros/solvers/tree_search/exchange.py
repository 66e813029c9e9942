"""How the threads of a UCB search tell each other what they have learnt.

Each grows a tree of its own: in one shared tree, passing rows between the cores' caches takes
longer than a simulation. After each round of simulations, a thread reports the new returns at every
node that it has visited often, and counts the others' reports into its own tree.
"""

from typing import Any

import numpy as np
from numba import types

from ...core.arrays import Floats, Integers
from ...core.rng import mixed
from ...jit.kernel import kernel, precompile
from ...jit.record import Bound, Record
from ...jit.vectors import copy_into, squared_distance
from .backups import Backups
from .branching import Bins, Widening
from .search import SearchPath
from .stores import EDGES, NODES, NONE

Report = tuple[Floats, Floats]  # rows of nodes, each after its parent, and rows of their edges
_PARENT, _EDGES_END, _OBSERVATION = range(3)  # a node's columns; the first two are rows of edges
_COUNT, _MEAN, _ERRORS, _ACTION = range(4)  # an edge's

_NODE_NEWS = 32  # new visits at which a node is reported
ACTION_NEWS = 8  # and a continuous action, most of which are tried only once
_MOST_CHILDREN = 512  # of an edge, beyond which hardly an observation comes twice
_MOST_NODES, _MOST_EDGES = 2048, 16384  # in a report


class Exchange(Record):
    """The `told_` columns hold the statistics that all threads know of."""

    def __init__(
        self,
        backups: Backups,
        path: SearchPath,
        options: int,
        chooser: Record,
        branching: Bins | Widening,
        walk: Record,
    ) -> None:
        self.tree = tree = backups.tree
        self.backups, self.path, self.first_edges = backups, path, max(options, 1)
        self.radius = branching.radius if isinstance(branching, Bins) else 0.0
        # Under widening, a child is a belief of particles, which a report does not hold.
        self.adds_children = isinstance(branching, Bins)
        row = types.int64
        self.adopt: Any = Bound(chooser, "adopt", row(row, types.boolean))
        self.rank_anew: Any = Bound(chooser, "rank_anew", types.none(row))
        self.forget_choice: Any = Bound(walk, "forget_choice", types.none(row))
        self.told_node_visits = tree.column(NODES, np.int64)
        self.told = tree.column(EDGES, float, width=3)  # visits, their sum and that of squares
        self.blank_from = np.zeros(2, np.int64)  # the rows of nodes and edges not yet set to 0
        self.node_rows = np.zeros((_MOST_NODES, _OBSERVATION + tree.observation_size))
        self.edge_rows = np.zeros((_MOST_EDGES + options, _ACTION + tree.action_size))
        self.nodes = np.zeros(_MOST_NODES, np.int64)  # this tree's, for a report's rows
        self.edges = np.zeros(len(self.edge_rows), np.int64)

    def compile(self) -> None:
        precompile(Exchange.blank_new_rows, self)
        precompile(Exchange.report, self, 0)
        precompile(Exchange.take_in, self, 0, self.node_rows, self.edge_rows)

    def begin(self, root: int) -> None:
        """Not compiled: before a search, when the tree may have been cleared or pruned."""
        is_kept = self.tree.node_visits[root] > 0
        self.blank_from[:] = self.tree.used[: len(self.blank_from)] * is_kept

    @kernel
    def blank_new_rows(self) -> None:
        used = self.tree.used
        self.told_node_visits[self.blank_from[NODES] : used[NODES]] = 0
        self.told[self.blank_from[EDGES] : used[EDGES]] = 0.0
        self.blank_from[NODES], self.blank_from[EDGES] = used[NODES], used[EDGES]

    @kernel
    def report(self, root: int) -> Report:
        """Breadth first, so that a full report lacks only the deepest nodes."""
        self.blank_new_rows()
        self.nodes[0], self.node_rows[0, _PARENT] = root, NONE
        done, node_count, edge_count = 0, 1, 0
        while done < node_count:
            node, first = self.nodes[done], edge_count
            edge_count = self.list_edges(node, first)
            self.node_rows[done, _EDGES_END] = edge_count
            self.told_node_visits[node] = self.tree.node_visits[node]
            for row in range(first, edge_count):
                self.write_news(self.edges[row], self.edge_rows[row])
                node_count = self.list_children(row, node_count)
            done += 1
        return self.node_rows[:node_count].copy(), self.edge_rows[:edge_count].copy()

    def list_edges(self, node: int, first: int) -> int:
        """Oldest first. Those that came with the node always count, as a tree may lack them."""
        tree, end, edge = self.tree, first, self.tree.first_edge[node]
        if first + self.first_edges > len(self.edges):
            return end
        for age in range(tree.edge_count[node] - 1, -1, -1):
            has_news = tree.edge_visits[edge] - self.told[edge, 0] >= ACTION_NEWS
            if age < self.first_edges or (has_news and end + self.first_edges < len(self.edges)):
                self.edges[end] = edge
                end += 1
            edge = tree.next_edge[edge]
        for low in range(first, (first + end) // 2):
            high = first + end - 1 - low
            self.edges[low], self.edges[high] = self.edges[high], self.edges[low]
        return end

    def write_news(self, edge: int, row: Floats) -> None:
        tree, told = self.tree, self.told[edge]
        visits, value = tree.edge_visits[edge], tree.edge_value[edge]
        total, squares = visits * value, tree.squared_errors[edge] + visits * value**2
        count = visits - told[0]
        mean = (total - told[1]) / max(count, 1.0)
        row[_COUNT], row[_MEAN] = count, mean
        row[_ERRORS] = max(squares - told[2] - count * mean**2, 0.0)
        copy_into(row[_ACTION:], tree.action(edge, 0))
        told[0], told[1], told[2] = visits, total, squares

    def list_children(self, row: int, end: int) -> int:
        tree, edge = self.tree, self.edges[row]
        has_news = self.edge_rows[row, _COUNT] > 0 and tree.edge_visits[edge] >= _NODE_NEWS
        if not has_news or tree.child_count[edge] > _MOST_CHILDREN:
            return end
        child = tree.first_child[edge]
        while child != NONE and end < len(self.nodes):
            if tree.node_visits[child] - self.told_node_visits[child] >= _NODE_NEWS:
                self.nodes[end], self.node_rows[end, _PARENT] = child, row
                copy_into(self.node_rows[end, _OBSERVATION:], tree.observation(child))
                end += 1
            child = tree.next_sibling[child]
        return end

    @kernel
    def take_in(self, root: int, node_rows: Floats, edge_rows: Floats) -> None:
        self.blank_new_rows()
        first = 0
        for index in range(len(node_rows)):
            node = self.own_node(node_rows[index]) if index else root
            end = int(node_rows[index, _EDGES_END])
            self.edges[first:end] = NONE
            if node != NONE and end > first:
                self.take_in_at(node, edge_rows[first:end], self.edges[first:end])
            first = end
        self.blank_new_rows()

    def own_node(self, row: Floats) -> int:
        edge, seen = self.edges[int(row[_PARENT])], self.path.observations
        if edge == NONE:
            return NONE
        copy_into(seen[0], row[_OBSERVATION:])
        child = self.tree.nearest_child(edge, seen, self.radius)
        if child == NONE and self.adds_children:
            child = self.tree.add_child(edge, seen)
        if child != NONE:
            self.forget_choice(child)
        return child

    def take_in_at(self, node: int, rows: Floats, edges: Integers) -> None:
        """`edges` gets this tree's edge for each of the rows."""
        tree, is_bare = self.tree, self.tree.edge_count[node] == 0
        if is_bare and not tree.has_room_for_edges(len(rows)):
            return
        self.match(node, rows, edges)
        for index in range(len(rows)):
            if edges[index] == NONE and (is_bare or rows[index, _COUNT] >= ACTION_NEWS):
                copy_into(self.path.actions[0], rows[index, _ACTION:])
                edges[index] = self.adopt(node, is_bare)
        self.blank_new_rows()
        for index in range(len(rows)):
            if edges[index] != NONE and rows[index, _COUNT] > 0:
                self.add_news(node, edges[index], rows[index])
        self.rank_anew(node)
        self.forget_choice(node)

    def match(self, node: int, rows: Floats, edges: Integers) -> None:
        """By a hash table of the rows' actions, as a root may have thousands."""
        tree, slots = self.tree, np.full(2 * len(rows) + 1, NONE)
        for index in range(len(rows)):
            slot = _hashed(rows[index, _ACTION:]) % len(slots)
            while slots[slot] != NONE:
                slot = slot + 1 if slot + 1 < len(slots) else 0
            slots[slot] = index
        edge = tree.first_edge[node]
        while edge != NONE:
            action = tree.action(edge, 0)
            slot = _hashed(action) % len(slots)
            while slots[slot] != NONE:
                if squared_distance(rows[slots[slot], _ACTION:], action) == 0.0:
                    edges[slots[slot]] = edge
                slot = slot + 1 if slot + 1 < len(slots) else 0
            edge = tree.next_edge[edge]

    def add_news(self, node: int, edge: int, row: Floats) -> None:
        count, mean, errors, told = int(row[_COUNT]), row[_MEAN], row[_ERRORS], self.told[edge]
        self.backups.add_returns(node, edge, count, mean, errors)
        if self.backups.bellman:
            self.tree.node_value[node] = self.backups.highest_value(node, edge)
        self.told_node_visits[node] += count
        told[0] += count
        told[1] += count * mean
        told[2] += errors + count * mean**2


@kernel
def _hashed(action: Floats) -> int:
    code = 0
    for index in range(len(action)):
        code = mixed(code + int(np.float64(action[index]).view(np.int64)))
    return code
