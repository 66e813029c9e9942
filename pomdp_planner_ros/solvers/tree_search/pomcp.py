"""POMCP (Silver and Veness, 2010): UCB over primitive actions, with Monte Carlo backups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.kernel import kernel, precompile
from ...core.model import Model
from ...core.record import Record
from ...core.rng import Rng
from ...core.sampler import Sampler
from ...core.settings import setting
from ...core.vectors import copy_into
from .search import Trail, TreeSearch, TreeSettings
from .tree import NONE, Tree


@dataclass(frozen=True)
class PomcpSettings(TreeSettings):
    exploration: float | None = setting(
        None, "UCB constant; unset, it follows the rewards' span", "reward", at_least=0
    )
    reuse: bool = setting(True, "Keep the subtree under what was done and seen")


class Pomcp(TreeSearch):
    name = "pomcp"
    settings_type = PomcpSettings
    needs = ("discrete actions",)

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        exploration = self.settings.exploration
        if exploration is None:
            # The spread of a return: one reward's span, added in quadrature over the depth.
            weights = model.discount ** np.arange(self.settings.depth, dtype=float)
            exploration = self._sampler.reward_span() * float(np.linalg.norm(weights))
        self._search = _Search(
            self._sampler, self._tree, self._trail, self.rng, self.settings.depth, exploration
        )
        self._compile()
        precompile(_Search.descend, self._search, 0)

    def observe(self, action: Floats, observation: Floats | None) -> None:
        if observation is None or not self.settings.reuse:
            self._root = NONE
        elif self._root != NONE:
            self._trail.actions[0], self._trail.observations[0] = action, observation
            self._root = self._search.descend(self._root)
        self._next_root = self._root

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._search.run(self._root, states, cumulative_weights, count)

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        values = self._tree.edge_value[edges]
        best = int(values.argmax())
        return (np.arange(len(edges)) == best).astype(float), best, float(values[best])


@dataclass
class _Search(Record):
    sampler: Sampler
    tree: Tree
    trail: Trail
    rng: Rng
    depth: int
    exploration: float

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        for _ in range(count):
            copy_into(self.trail.state, states[self.rng.choose(cumulative_weights)])
            self.simulate(root)

    def simulate(self, node: int) -> None:
        sampler, tree, trail = self.sampler, self.tree, self.trail
        state, next_state = trail.state, trail.next_state
        steps = 0
        while steps < self.depth and self.expand(node, state):
            edge = self.select(node)
            reward, terminal = sampler.step(
                state, tree.action(edge, 0), self.rng, next_state, trail.observations[0]
            )
            trail.nodes[steps], trail.edges[steps], trail.rewards[steps] = node, edge, reward
            steps += 1
            if terminal:
                self.back_up(steps, 0.0)
                return
            copy_into(state, next_state)
            node = tree.nearest_child(edge, trail.observations, sampler.observation_radius)
            if node == NONE:
                if steps < self.depth:
                    tree.add_child(edge, trail.observations)
                break
        self.back_up(steps, sampler.estimate_value(state, self.depth - steps, self.rng))

    def expand(self, node: int, state: Floats) -> bool:
        """Give the node its legal actions, if it has none yet. False if the tree is full."""
        tree, actions = self.tree, self.trail.actions
        if tree.edge_count[node] == 0:
            if not tree.has_room_for_edges(self.sampler.action_count):
                return False
            for index in range(self.sampler.action_count):
                actions[0, 0] = index
                if self.sampler.is_legal(state, actions[0]):
                    tree.add_edge(node, actions, 1)
            if tree.edge_count[node] == 0:
                raise ValueError("is_legal() allows no action in a state that is not terminal")
        return True

    def select(self, node: int) -> int:
        tree = self.tree
        # `expand` adds a node's edges together, so they are neighbours and the newest is last.
        end = tree.first_edge[node] + 1
        start = end - tree.edge_count[node]
        if tree.node_visits[node] < tree.edge_count[node]:
            return start + tree.node_visits[node]
        bonus = self.exploration * math.sqrt(math.log(tree.node_visits[node]))
        best, best_score = start, -math.inf
        for edge in range(start, end):
            score = tree.edge_value[edge] + bonus / math.sqrt(tree.edge_visits[edge])
            if score > best_score:
                best, best_score = edge, score
        return best

    def back_up(self, steps: int, value: float) -> None:
        tree, trail = self.tree, self.trail
        for step in range(steps - 1, -1, -1):
            edge = trail.edges[step]
            value = trail.rewards[step] + self.sampler.discount * value
            tree.node_visits[trail.nodes[step]] += 1
            tree.edge_visits[edge] += 1
            tree.edge_value[edge] += (value - tree.edge_value[edge]) / tree.edge_visits[edge]

    @kernel
    def descend(self, node: int) -> int:
        """The child under the trail's first action and observation, or NONE."""
        tree, trail = self.tree, self.trail
        edge = tree.find_edge(node, trail.actions, 1)
        if edge == NONE:
            return NONE
        return tree.nearest_child(edge, trail.observations, self.sampler.observation_radius)
