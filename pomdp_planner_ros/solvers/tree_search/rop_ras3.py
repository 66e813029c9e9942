"""ROP-RAS3 (Liang et al., "Think Fast and Far"): reference-based search over sampled macro-actions.

docs/solvers.md lists where this departs from the paper's Algorithm 2, and why.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...core.settings import setting
from ...jit.kernel import kernel, precompile
from ...sampling.sampler import Sampler
from ...sampling.survey import reward_span
from .branching import may_widen
from .macro_walk import MacroSettings, MacroWalk
from .search import SearchPath, TreeSearch, TreeSettingsT
from .stores import EDGES, NONE
from .threads import Columns
from .tree import Tree

_ETA_TIMES_SPAN = 20.0  # the paper's 0.2 on Light-Dark, whose rewards span 100


def eta_setting() -> Any:
    meaning = "Weight of reward against the reference policy; unset, 20 over the rewards' span"
    return setting(None, meaning, "1/reward", above=0, search=(2, 500))


def default_eta(sampler: Sampler) -> float:
    return _ETA_TIMES_SPAN / reward_span(sampler)


@dataclass(frozen=True)
class RopRas3Settings(MacroSettings):
    eta: float | None = eta_setting()
    action_widening: float = setting(
        6.0, "Beta: a node has about beta N^alpha actions", above=0, search=(1, 30)
    )
    action_exponent: float = setting(
        0.05, "Alpha of action widening", at_least=0, at_most=1, search=(0, 0.4)
    )
    paired: bool = setting(
        False, "Try the root's actions on the same states and the same noise", search=True
    )
    greedy: bool = setting(True, "Take the policy's most probable action, instead of drawing one")


class ReferenceSearch(TreeSearch[TreeSettingsT]):
    """The paper's Algorithm 2, with the constants that a subclass gives it."""

    @abstractmethod
    def _constants(self) -> RopRas3Settings: ...

    def _set_up(self) -> None:
        self._search = _Search(self._sampler, self._tree, self._path, self.rng, self._constants())
        precompile(Rng.integers, self.rng, 0)
        precompile(Rng.choose, self.rng, np.zeros(1))

    def _typical_node(self) -> tuple[int, int]:
        return 1, 4

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._search.run(self._root, states, cumulative_weights, count)

    def _root_columns(self) -> Columns:
        means, sums = super()._root_columns()
        return means, [*sums, self._search.edge_draws]

    def _agree_with(self, lead: "ReferenceSearch") -> None:
        if self._search.is_paired:
            seed = self.rng.integers(1 << 50) if lead is self else lead._search.common_seed[0]
            self._search.common_seed[0] = seed

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        """Equation 8. Edges are draws from the reference policy, so only their counts weigh in."""
        values, draws = self._tree.edge_value[edges], self._search.edge_draws[edges]
        weights = draws * np.exp(self._search.eta * (values - values.max()))
        value = values.max() + math.log(weights.sum() / draws.sum()) / self._search.eta
        chosen = int(weights.argmax()) if self._search.greedy else self.rng.choose(weights.cumsum())
        return weights / weights.sum(), chosen, float(value)


class RopRas3(ReferenceSearch[RopRas3Settings]):
    name = "rop-ras3"
    settings_type = RopRas3Settings

    def _constants(self) -> RopRas3Settings:
        return self.settings


class _Search(MacroWalk):
    def __init__(
        self, sampler: Sampler, tree: Tree, path: SearchPath, rng: Rng, settings: RopRas3Settings
    ) -> None:
        super().__init__(sampler, tree, path, rng, settings)
        self.eta = settings.eta or default_eta(sampler)
        self.greedy, self.is_paired = settings.greedy, settings.paired
        # Common random numbers: the n-th visit of every root edge starts from the same seed.
        self.model_rng = Rng() if settings.paired else rng
        self.common_seed = np.zeros(1, np.int64)
        self.action_widening = settings.action_widening
        self.action_exponent = settings.action_exponent
        self.edge_total = tree.column(EDGES, float)  # the sum that an edge's value is the mean of
        self.edge_draws = tree.column(EDGES, np.int32)  # times the reference policy chose it

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        for _ in range(count):
            if self.may_widen(root):
                self.sample_root(states, cumulative_weights)
            edge = self.choose_edge(root, True)
            if self.is_paired and edge != NONE:
                self.model_rng.reseed(self.common_seed[0] + self.tree.edge_visits[edge])
            self.begin(states, cumulative_weights)
            self.simulate(root, edge)

    def simulate(self, node: int, edge: int) -> None:
        """Go down to the full depth, adding nodes all the way, and back up."""
        tree, path = self.tree, self.path
        level, steps, terminal = 0, 0, False
        while edge != NONE:
            path.nodes[level], path.edges[level] = node, edge
            path.rewards[level], terminal = self.execute(edge)
            level += 1
            steps += tree.edge_length[edge]
            # A leaf needs no node: its estimate goes straight into the edge's mean.
            node = NONE if terminal or steps >= self.depth else self.choose_child(edge)
            edge = NONE if node == NONE else self.choose_edge(node, False)
        self.back_up(level, 0.0 if terminal else self.estimate(steps))

    def may_widen(self, node: int) -> bool:
        edges, visits = self.tree.edge_count[node], self.tree.node_visits[node]
        return may_widen(edges, visits, self.action_widening, self.action_exponent)

    def choose_edge(self, node: int, is_root: bool) -> int:
        """Action progressive widening."""
        if self.may_widen(node):
            edge = self.draw_edge(node, self.sample if is_root else self.recent_particles(node))
            if edge != NONE:
                if self.tree.edge_visits[edge] == 0:
                    self.edge_draws[edge], self.edge_total[edge] = 0, 0.0
                self.edge_draws[edge] += 1
                return edge
        return self.least_visited_edge(node)

    def least_visited_edge(self, node: int) -> int:
        """Visits edges as evenly as uniform draws would on average, so that late ones catch up."""
        tree = self.tree
        chosen, edge = tree.first_edge[node], tree.first_edge[node]
        while edge != NONE:
            if tree.edge_visits[edge] < tree.edge_visits[chosen]:
                chosen = edge
            edge = tree.next_edge[edge]
        return chosen

    def back_up(self, levels: int, leaf_value: float) -> None:
        """Q is the mean of reward plus the discounted present values of the children reached.

        So N(a) Q(a) = the rewards' sum + discount * (the sum of N(c) V(c) over children c, and of
        the leaves' estimates). A simulation changes one term of the last sum, so it is enough to
        pass that term's change up, and no level need look at its other children.
        """
        tree, path = self.tree, self.path
        change = leaf_value
        for level in range(levels - 1, -1, -1):
            node, edge = path.nodes[level], path.edges[level]
            discount = self.sampler.discount ** float(tree.edge_length[edge])
            tree.edge_visits[edge] += 1
            self.edge_total[edge] += path.rewards[level] + discount * change
            tree.edge_value[edge] = self.edge_total[edge] / tree.edge_visits[edge]
            before = tree.node_visits[node] * tree.node_value[node]
            tree.node_visits[node] += 1
            tree.node_value[node] = self.soft_value(node)
            change = tree.node_visits[node] * tree.node_value[node] - before

    def soft_value(self, node: int) -> float:
        """Equation 7, with the greatest Q taken out of the exponent so that it cannot overflow."""
        tree = self.tree
        edge = tree.first_edge[node]
        peak, total, draws = tree.edge_value[edge], 0.0, 0
        if tree.edge_count[node] == 1:
            return peak
        while edge != NONE:
            value = tree.edge_value[edge]
            if value > peak:
                total *= math.exp(self.eta * (peak - value))
                peak = value
            total += self.edge_draws[edge] * math.exp(self.eta * (value - peak))
            draws += self.edge_draws[edge]
            edge = tree.next_edge[edge]
        return peak + math.log(total / draws) / self.eta
