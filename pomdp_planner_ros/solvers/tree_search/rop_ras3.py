"""ROP-RAS3 (Liang et al., "Think Fast and Far"): reference-based search over sampled macro-actions.

`_Published` is the paper's Algorithm 2. docs/rop-ras3.md lists where `_Search` departs, and why.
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
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from ...sampling.survey import reward_span
from .branching import may_widen
from .macro_walk import PAIRED, PAPER_SETTINGS, MacroSearch, MacroSettings, MacroWalk
from .search import SearchPath, TreeSettingsT
from .stores import EDGES, NONE
from .threads import Columns
from .tree import Tree

_ETA_TIMES_SPAN = 20.0  # the paper's 0.2 on Light-Dark, whose rewards span 100
_PRIOR_VISITS = 8.0  # at which a frugal search trusts an edge's own mean as much as its node's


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
    paired: bool = setting(False, PAIRED, search=True)
    greedy: bool = setting(True, "Take the policy's most probable action, instead of drawing one")


class ReferenceSearch(MacroSearch[TreeSettingsT]):
    """The paper's Algorithm 2, with the constants that a subclass gives it."""

    @abstractmethod
    def _constants(self) -> RopRas3Settings: ...

    def _set_up(self) -> None:
        constants = self._constants()
        kind = _Published if constants.paper else _Search
        self._search = kind(self._sampler, self._tree, self._path, self.rng, constants)
        precompile(Rng.choose, self.rng, np.zeros(1))

    def _typical_node(self) -> tuple[int, int]:
        return 1, 4

    def _root_columns(self) -> Columns:
        means, sums = super()._root_columns()
        return means, [*sums, self._search.edge_draws]

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        """Equation 8. Edges are draws from the reference policy, so only their counts weigh in."""
        values, draws = self._tree.edge_value[edges], self._search.edge_draws[edges]
        if prior := self._search.prior_visits:
            visits = self._tree.edge_visits[edges]
            values += (np.average(values, weights=visits) - values) * prior / (prior + visits)
        weights = draws * np.exp(self._search.eta * (values - values.max()))
        value = values.max() + math.log(weights.sum() / draws.sum()) / self._search.eta
        chosen = int(weights.argmax()) if self._search.greedy else self.rng.choose(weights.cumsum())
        return weights / weights.sum(), chosen, float(value)


class RopRas3(ReferenceSearch[RopRas3Settings]):
    name = "rop-ras3"
    settings_type = RopRas3Settings
    _paper_settings = PAPER_SETTINGS | {
        "eta": 0.2,
        "action_widening": 6.0,
        "action_exponent": 0.05,
        "greedy": False,
    }

    def _constants(self) -> RopRas3Settings:
        return self.settings


class _Search(MacroWalk):
    def __init__(
        self, sampler: Sampler, tree: Tree, path: SearchPath, rng: Rng, settings: RopRas3Settings
    ) -> None:
        super().__init__(sampler, tree, path, rng, settings, settings.paired)
        self.eta = settings.eta or default_eta(sampler)
        self.greedy = settings.greedy
        self.prior_visits = _PRIOR_VISITS * settings.frugal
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
            self.begin(edge, states, cumulative_weights)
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
            sample = self.sample if is_root else self.recent_particles(node)
            edge = self.widen(node, sample, is_root)
            if edge != NONE:
                return edge
        if is_root and self.is_frugal:
            return self.ranked_edge(node)
        return self.least_visited_edge(node)

    def widen(self, node: int, sample: Floats, is_root: bool) -> int:
        edge = self.draw_edge(node, sample, is_root)
        if edge != NONE:
            if self.tree.edge_visits[edge] == 0:
                self.edge_draws[edge], self.edge_total[edge] = 0, 0.0
            self.edge_draws[edge] += 1
        return edge

    def ranked_edge(self, node: int) -> int:
        """Visits go as 1 / rank, as in successive rejects (Audibert et al., 2010), so that the
        close rivals for the decision get most."""
        tree = self.tree
        chosen, least, edge = NONE, math.inf, tree.first_edge[node]
        while edge != NONE:
            rank, other = 1, tree.first_edge[node]
            while other != NONE:
                rank += tree.edge_value[other] > tree.edge_value[edge]
                other = tree.next_edge[other]
            score = float(tree.edge_visits[edge] * max(rank, 2))
            if score < least:
                chosen, least = edge, score
            edge = tree.next_edge[edge]
        return chosen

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
        """Equation 7, with the greatest Q taken out of the exponent so that it cannot overflow.

        It is nearly a maximum, which one lucky return would win. `prior_visits` guards against it.
        """
        tree, prior = self.tree, self.prior_visits
        edge = tree.first_edge[node]
        if tree.edge_count[node] == 1:
            return tree.edge_value[edge]
        mean = self.mean_value(node) if prior else 0.0
        peak, total, draws = -math.inf, 0.0, 0
        while edge != NONE:
            value = tree.edge_value[edge]
            if prior:
                value += (mean - value) * prior / (prior + tree.edge_visits[edge])
            if value > peak:
                total *= math.exp(self.eta * (peak - value)) if draws else 1.0
                peak = value
            total += self.edge_draws[edge] * math.exp(self.eta * (value - peak))
            draws += self.edge_draws[edge]
            edge = tree.next_edge[edge]
        return peak + math.log(total / draws) / self.eta

    def mean_value(self, node: int) -> float:
        total, edge = 0.0, self.tree.first_edge[node]
        while edge != NONE:
            total += self.edge_total[edge]
            edge = self.tree.next_edge[edge]
        return total / self.tree.node_visits[node]


class _Published(_Search):
    """Algorithm 2 as it is printed, but for discounting a macro-action by its length."""

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        for _ in range(count):
            if self.may_widen(root):
                self.sample_root(states, cumulative_weights)
            self.begin(NONE, states, cumulative_weights)
            edge = self.choose_edge(root, True)
            if self.is_paired or self.is_frugal:  # which depend on the edge
                self.begin(edge, states, cumulative_weights)
            self.simulate(root, edge)

    def source(self, sample: Floats, rng: Rng) -> Floats:
        return self.companion[0] if self.has_companion else self.path.state

    def choose_edge(self, node: int, is_root: bool) -> int:
        """Each node draws the state anew from its particles, and revisits its actions at random."""
        tree = self.tree
        sample = self.sample if is_root else self.recent_particles(node)
        if not is_root and tree.particle_count[node] > 1:
            drawn = self.rng.integers(tree.particle_count[node])
            copy_into(self.path.state, tree.particle(node, drawn))
        edge = self.widen(node, sample, is_root) if self.may_widen(node) else NONE
        if edge == NONE:
            edge = tree.first_edge[node]
            for _ in range(self.rng.integers(tree.edge_count[node])):
                edge = tree.next_edge[edge]
        return edge

    def back_up(self, levels: int, leaf_value: float) -> None:
        """Q and exp(eta V) are running means over the simulations."""
        tree, path, value = self.tree, self.path, leaf_value
        for level in range(levels - 1, -1, -1):
            node, edge = path.nodes[level], path.edges[level]
            discount = self.sampler.discount ** float(tree.edge_length[edge])
            tree.edge_visits[edge] += 1
            self.edge_total[edge] += path.rewards[level] + discount * value
            value = self.edge_total[edge] / tree.edge_visits[edge]
            tree.edge_value[edge] = value
            earlier = tree.node_visits[node]
            if earlier:
                peak = max(value, tree.node_value[node])
                total = earlier * math.exp(self.eta * (tree.node_value[node] - peak))
                total += math.exp(self.eta * (value - peak))
                value = peak + math.log(total / (earlier + 1)) / self.eta
            tree.node_visits[node] += 1
            tree.node_value[node] = value
