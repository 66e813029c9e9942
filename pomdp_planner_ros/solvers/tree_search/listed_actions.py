"""Upper confidence bounds over all of a node's legal actions."""

import math
from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from ...jit.kernel import kernel
from ...jit.record import Record
from ...sampling.sampler import Sampler
from .backups import Backups
from .search import SearchPath
from .stores import NONE
from .tree import Tree

_LOG_BITS = 10
_LOGS = np.log(np.arange(1 << _LOG_BITS).clip(min=1))


@kernel
def inverse_root(count: int) -> float:
    """In single precision, which is twice as quick. A count of 0 is taken as 1."""
    return float(np.float32(1.0) / np.sqrt(np.float32(max(count, 1))))


@kernel
def root_of_log(count: int) -> float:
    """From the count's leading bits, which is within 0.02% and needs no call and no branch."""
    dropped = max(64 - _LOG_BITS - leading_zeros(np.int64(count)), 0)
    return math.sqrt(_LOGS[np.uint64(count >> dropped)] + dropped * math.log(2.0))


@dataclass
class ListedActions(Record):
    sampler: Sampler
    tree: Tree
    path: SearchPath
    backups: Backups

    def choose(self, node: int) -> int:
        if self.tree.edge_count[node] == 0 and not self.expand(node):
            return NONE
        return self.best_bound(node)

    def best_bound(self, node: int) -> int:
        tree = self.tree
        best = self.untried_edge(node)
        if best != NONE:
            return best
        end = tree.first_edge[node] + 1
        start = end - tree.edge_count[node]
        backups, growth = self.backups, self.growth(node)
        best, best_score = start, -math.inf
        for edge in range(start, end):
            visits = tree.edge_visits[edge]
            if visits == 0:  # passed over, as the node has had visits from other threads
                return edge
            score = tree.edge_value[edge] + growth * backups.exploration(edge) * inverse_root(
                visits
            )
            if score > best_score:
                best, best_score = edge, score
        return best

    def adopt(self, node: int, was_bare: bool) -> int:
        """An edge for the path's action, which another thread has tried, or NONE."""
        return self.tree.add_edge(node, self.path.actions, 1) if was_bare else NONE

    def rank_anew(self, node: int) -> None:
        """After another thread's returns have been counted in."""

    def untried_edge(self, node: int) -> int:
        """A node's edges are added together, so they are neighbours and the newest is last."""
        left = self.tree.edge_count[node] - self.tree.node_visits[node]
        return self.tree.first_edge[node] + 1 - left if left > 0 else NONE

    def growth(self, node: int) -> float:
        """How the bonus rises with the node's visits. With a constant set, it is UCB1's."""
        visits = self.tree.node_visits[node]
        if not self.backups.follows_spread:
            return root_of_log(visits)
        gaussian = math.sqrt(2.0) * root_of_log(visits)
        # An action looks bad until the search below it has settled. A bonus that grows with ln N
        # may never give it that chance, and one with N^(1/4) does (Shah, Xie and Xu, 2020). Only
        # the root can afford that: elsewhere, exploring drags down the values above.
        if node == self.path.nodes[0]:
            return max(gaussian, math.sqrt(math.sqrt(visits)))
        return gaussian

    def expand(self, node: int) -> bool:
        """Give the node its legal actions. False if the tree is full."""
        tree, actions = self.tree, self.path.actions
        if not tree.has_room_for_edges(self.sampler.option_count):
            return False
        for index in range(self.sampler.option_count):
            actions[0, 0] = index
            if self.sampler.is_legal(self.path.state, actions[0]):
                tree.add_edge(node, actions, 1)
        if tree.edge_count[node] == 0:
            raise ValueError("is_legal() allows no action in a state that is not terminal")
        return True
