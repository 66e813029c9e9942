"""A node's edges in order of their upper confidence bounds, for nodes with thousands of them."""

import math

import numpy as np

from ...jit.record import Record
from .backups import Backups
from .stores import EDGES, NODES, NONE
from .tree import Tree


class Ranking(Record):
    """A skew heap for each node, of Q + C sqrt(ln N / n) + L size; infinite before a visit.

    C sqrt(ln N) is renewed only when N doubles. In between, a simulation changes the bound of no
    edge but the one that it took, so a choice costs about the logarithm of the number of edges.
    """

    def __init__(self, tree: Tree, backups: Backups, lipschitz: float | None) -> None:
        """L is `lipschitz`, or C if that is None."""
        self.tree, self.backups = tree, backups
        self.lipschitz, self.follows_exploration = lipschitz or 0.0, lipschitz is None
        self.top = tree.links(NODES, EDGES)
        self.taken = tree.links(NODES, EDGES)  # out of the heap since the node's last visit
        self.renewal_due = tree.column(NODES, np.int64)  # at so many visits
        self.exploration = tree.column(NODES, float)
        self.root_log = tree.column(NODES, float)
        self.left, self.right = tree.links(EDGES, EDGES), tree.links(EDGES, EDGES)
        self.bound = tree.column(EDGES, float)
        self.size = tree.column(EDGES, float)  # of the part of the action space that it stands for

    def start(self, node: int) -> None:
        self.top[node] = self.taken[node] = NONE
        self.renewal_due[node] = 0

    def add(self, node: int, edge: int) -> None:
        """Rank an edge that has not been visited."""
        self.size[edge] = 0.0
        self.push(node, edge)

    def take(self, node: int) -> int:
        """Put back the edge taken last, and take out the one with the highest bound."""
        if self.tree.node_visits[node] >= self.renewal_due[node]:
            self.renew(node)
        else:
            self.push(node, self.taken[node])
        edge = self.taken[node] = self.top[node]
        self.top[node] = self.merge(self.left[edge], self.right[edge])
        return edge

    def renew(self, node: int) -> None:
        tree, visits = self.tree, self.tree.node_visits[node]
        self.exploration[node] = self.backups.shared_exploration(node)
        self.root_log[node] = math.sqrt(math.log(1.0 + visits))
        self.renewal_due[node] = 2 * visits
        self.top[node], edge = NONE, tree.first_edge[node]
        while edge != NONE:
            self.push(node, edge)
            edge = tree.next_edge[edge]

    def push(self, node: int, edge: int) -> None:
        visits, bound = self.tree.edge_visits[edge], math.inf
        if visits:
            exploration = self.exploration[node]
            lipschitz = exploration if self.follows_exploration else self.lipschitz
            bound = self.tree.edge_value[edge] + lipschitz * self.size[edge]
            bound += exploration * self.root_log[node] / math.sqrt(visits)
        self.bound[edge] = bound
        self.left[edge] = self.right[edge] = NONE
        self.top[node] = self.merge(self.top[node], edge)

    def merge(self, first: int, second: int) -> int:
        """Of equal bounds, the one in `first` comes out first."""
        top = parent = NONE
        while first != NONE and second != NONE:
            if self.bound[second] > self.bound[first]:
                first, second = second, first
            if parent == NONE:
                top = first
            else:
                self.left[parent] = first
            parent, first = first, self.right[first]
            self.right[parent] = self.left[parent]
        rest = second if first == NONE else first
        if parent == NONE:
            return rest
        self.left[parent] = rest
        return top
