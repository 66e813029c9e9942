"""One simulation of a UCB search: down the tree, an estimate at the leaf, and back up."""

from typing import Any

from numba import types

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.record import Bound, Record
from ...jit.vectors import copy_into, prefetch
from ...sampling.sampler import Sampler
from .backups import Backups
from .branching import Bins, Widening
from .listed_actions import ListedActions
from .search import SearchPath
from .stores import EDGES, NODES, NONE
from .tree import Tree

_NEXT_CHOICE = {
    "edge": ("i4", EDGES),  # NONE if it has not been worked out
    "action": ("i4", None),
    "first_child": ("i4", NODES),  # this and the next three are copies of the edge's
    "second_child": ("i4", NODES),
    "first_seen": ("f4", None),
    "second_seen": ("f4", None),
    "padding": ("i8", None),  # so that no row spans two cache lines
}


class Walk(Record):
    def __init__(
        self,
        sampler: Sampler,
        path: SearchPath,
        rng: Rng,
        backups: Backups,
        chooser: Record,
        branching: Bins | Widening,
    ) -> None:
        self.sampler, self.path, self.rng = sampler, path, rng
        self.tree: Tree = backups.tree
        self.backups = backups
        self.depth = len(path.edges)
        self._join(chooser, branching)

    def _join(self, chooser: Any, branching: Any) -> None:
        # Behind fixed signatures, each part is compiled once instead of once for each pairing.
        row = types.int64
        self.choose: Any = Bound(chooser, "choose", row(row))
        self.follow: Any = Bound(branching, "follow", types.Tuple((row, types.boolean))(row))
        self.find: Any = Bound(branching, "find", row(row))

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self.path.nodes[0] = root
        if count:
            self.forget_choice(root)  # a root explores more than it did as a child
        for _ in range(count):
            copy_into(self.path.state, states[self.rng.choose(cumulative_weights)])
            self.simulate(root)

    def simulate(self, node: int) -> None:
        """Go down to a terminal state, a new node or the depth, and back up."""
        steps, terminal, is_new = 0, False, False
        while not is_new:
            edge = self.choose(node)
            if edge == NONE:
                break
            terminal = self.step(steps, node, edge)
            steps += 1
            if terminal or steps == self.depth:
                break
            node, is_new = self.follow(edge)
        self.backups.back_up(self.path, steps, self.estimate(steps, terminal))

    def step(self, level: int, node: int, edge: int) -> bool:
        """Take the path's state along an edge. True if the run ends there."""
        path = self.path
        action = self.tree.first_action(edge, path.actions[0])
        reward, terminal = self.sampler.step(
            path.state, action, self.rng, path.next_state, path.observations[0]
        )
        copy_into(path.state, path.next_state)
        path.nodes[level], path.edges[level], path.rewards[level] = node, edge, reward
        return terminal

    def estimate(self, steps: int, terminal: bool) -> float:
        if terminal:
            return 0.0
        return self.sampler.estimate_value(self.path.state, self.depth - steps, self.rng)

    def forget_choice(self, node: int) -> None:
        """The node is new, or its statistics have changed other than by a backup."""

    @kernel
    def descend(self, node: int) -> int:
        """The child under the path's first action and observation, or NONE."""
        edge = self.tree.find_edge(node, self.path.actions, 1)
        return NONE if edge == NONE else self.find(edge)


class PomcpWalk(Walk):
    """For listed actions and bins, where waiting for memory takes most of the time.

    A node's statistics change only in a backup, so its next choice is worked out there, for all
    levels at once. A descent then reads one short row at each level.
    """

    _is_interleaved = True

    def _join(self, chooser: ListedActions, branching: Bins) -> None:
        self.listed, self.bins = chooser, branching
        rows, path = self.tree.interleaved(NODES, _NEXT_CHOICE), self.path
        self.edge, self.action = rows["edge"], rows["action"]
        self.first_child, self.second_child = rows["first_child"], rows["second_child"]
        self.first_seen, self.second_seen = rows["first_seen"], rows["second_seen"]
        arrays = path.state, path.actions[0], path.observations[0]
        self.step_in_place = self.sampler.stepper(self.rng, *arrays)

    def forget_choice(self, node: int) -> None:
        self.edge[node] = NONE

    def simulate(self, node: int) -> None:
        tree, path = self.tree, self.path
        steps, terminal, is_new = 0, False, False
        while not is_new:
            if self.edge[node] == NONE:
                if tree.edge_count[node] == 0 and not self.listed.expand(node):
                    break
                self.choose_ahead(node)
            self.prefetch_around(node)
            path.nodes[steps], path.edges[steps] = node, self.edge[node]
            path.actions[0, 0] = self.action[node]
            path.rewards[steps], terminal = self.step_in_place()
            steps += 1
            if terminal or steps == self.depth:
                break
            node, is_new = self.child_of(node)
        self.backups.back_up(path, steps, self.estimate(steps, terminal))
        for level in range(steps):
            self.choose_ahead(path.nodes[level])

    def choose_ahead(self, node: int) -> None:
        tree, edge = self.tree, self.listed.best_bound(node)
        self.edge[node], self.action[node] = edge, tree.first_number[edge]
        self.first_child[node] = tree.first_child[edge]
        self.second_child[node] = tree.second_child[edge]
        self.first_seen[node] = tree.first_seen[edge]
        self.second_seen[node] = tree.second_seen[edge]

    def prefetch_around(self, node: int) -> None:
        """The next level's likeliest rows, and those that the backup will read at this one."""
        tree, edge = self.tree, self.edge[node]
        prefetch(self.edge, self.first_child[node])
        prefetch(self.edge, self.second_child[node])
        prefetch(tree.node_visits, node)
        oldest = edge - self.action[node]  # or near it, if some actions are not legal
        for other in range(oldest, oldest + self.sampler.option_count + 1):
            prefetch(tree.edge_visits, other)
        if self.second_child[node] == NONE:
            prefetch(tree.child_count, edge)

    def child_of(self, node: int) -> tuple[int, bool]:
        seen = self.path.observations[0, 0]
        if seen == self.first_seen[node]:
            return self.first_child[node], False
        if seen == self.second_seen[node]:
            return self.second_child[node], False
        child, is_new = self.bins.follow(self.edge[node])
        if is_new and child != NONE:
            self.forget_choice(child)
        return child, is_new

    def find(self, edge: int) -> int:
        return self.bins.find(edge)
