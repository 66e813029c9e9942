"""Upper confidence bounds over all of a node's legal actions."""

import math
from dataclasses import dataclass

import numpy as np

from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import prefetch
from ...sampling.sampler import Sampler
from .backups import Backups
from .search import SearchPath
from .stores import NONE
from .tree import Tree

# Most nodes have few visits, and each step down waits for these.
_COUNTS = np.arange(1024.0).clip(min=1.0)
_INVERSE_ROOTS, _ROOTS_OF_LOGS = 1.0 / np.sqrt(_COUNTS), np.sqrt(np.log(_COUNTS))


@kernel
def inverse_root(count: int) -> float:
    return _INVERSE_ROOTS[count] if count < len(_COUNTS) else 1.0 / math.sqrt(count)


@kernel
def root_of_log(count: int) -> float:
    return _ROOTS_OF_LOGS[count] if count < len(_COUNTS) else math.sqrt(math.log(count))


@dataclass
class ListedActions(Record):
    sampler: Sampler
    tree: Tree
    path: SearchPath
    backups: Backups

    def choose(self, node: int) -> int:
        tree = self.tree
        if tree.edge_count[node] == 0 and not self.expand(node):
            return NONE
        best = self.untried_edge(node)
        if best != NONE:
            return best
        end = tree.first_edge[node] + 1
        start = end - tree.edge_count[node]
        backups, growth = self.backups, self.growth(node)
        best, best_score = start, -math.inf
        for edge in range(start, end):
            prefetch(tree.node_visits, tree.first_child[edge])
            scale = backups.exploration(edge)
            score = tree.edge_value[edge] + scale * growth * inverse_root(tree.edge_visits[edge])
            if score > best_score:
                best, best_score = edge, score
        return best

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
