"""ROP-RAS3 (Liang et al., "Think Fast and Far"): reference-based search over sampled macro-actions.

docs/solvers.md lists where this departs from the paper's Algorithm 2, and why.
"""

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
from ...core.survey import reward_span
from ...core.vectors import copy_into
from .branching import may_widen
from .heuristics import ENTROPY_SAMPLE, HEURISTICS, choose_target
from .search import Trail, TreeSearch, TreeSettings
from .tree import EDGES, NONE, Tree

_ETA_TIMES_SPAN = 20.0  # the paper's 0.2 on Light-Dark, whose rewards span 100


@dataclass(frozen=True)
class RopRas3Settings(TreeSettings):
    eta: float | None = setting(
        None,
        "Weight of reward against the reference policy; unset, 20 over the span of the rewards",
        "1/reward",
        above=0,
    )
    heuristic: str = setting(
        "dynamic", "How the reference policy chooses where to head", choices=tuple(HEURISTICS)
    )
    action_widening: float = setting(6.0, "Beta: a node has about beta N^alpha actions", above=0)
    action_exponent: float = setting(0.05, "Alpha of action widening", at_least=0, at_most=1)
    observations: str = setting(
        "bins",
        "Branch on observations by the model's radius, or by widening",
        choices=("bins", "widening"),
    )
    observation_widening: float = setting(3.0, "Beta of observation widening", above=0)
    observation_exponent: float = setting(
        0.25, "Alpha of observation widening", at_least=0, at_most=1
    )
    rollout_depth: int = setting(
        10, "Steps of a rollout beyond the depth, if the model has no leaf value", at_least=0
    )
    greedy: bool = setting(True, "Take the policy's most probable action, instead of drawing one")


class RopRas3(TreeSearch):
    name = "rop-ras3"
    settings_type = RopRas3Settings

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._search = _Search(self._sampler, self._tree, self._trail, self.rng, self._tuning())
        self._compile()
        precompile(Rng.choose, self.rng, np.zeros(1))

    def _typical_node(self) -> tuple[int, int]:
        return 1, 4

    def _tuning(self) -> RopRas3Settings:
        return self.settings

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._search.run(self._root, states, cumulative_weights, count)

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        """Equation 8. Edges are draws from the reference policy, so only their counts weigh in."""
        values = self._tree.edge_value[edges]
        weights = self._search.edge_draws[edges] * np.exp(
            self._search.eta * (values - values.max())
        )
        chosen = int(weights.argmax()) if self._search.greedy else self.rng.choose(weights.cumsum())
        return weights / weights.sum(), chosen, float(self._tree.node_value[self._root])


class _Search(Record):
    def __init__(
        self, sampler: Sampler, tree: Tree, trail: Trail, rng: Rng, settings: RopRas3Settings
    ) -> None:
        self.sampler, self.tree, self.trail, self.rng = sampler, tree, trail, rng
        self.eta = settings.eta or _ETA_TIMES_SPAN / reward_span(sampler)
        self.depth = settings.depth
        self.rollout_depth = settings.rollout_depth
        self.greedy = settings.greedy
        self.heuristic = HEURISTICS[settings.heuristic]
        self.action_widening = settings.action_widening
        self.action_exponent = settings.action_exponent
        self.widens_observations = settings.observations == "widening"
        self.observation_widening = settings.observation_widening
        self.observation_exponent = settings.observation_exponent
        self.edge_total = tree.column(EDGES, float)  # the sum that an edge's value is the mean of
        self.edge_draws = tree.column(EDGES, np.int32)  # times the reference policy chose it
        self.sample = np.zeros((ENTROPY_SAMPLE, len(trail.state)))

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        for _ in range(count):
            if self.may_widen(root):
                for row in range(ENTROPY_SAMPLE):
                    copy_into(self.sample[row], states[self.rng.choose(cumulative_weights)])
            copy_into(self.trail.state, states[self.rng.choose(cumulative_weights)])
            self.simulate(root)

    def simulate(self, node: int) -> None:
        """Go down to the full depth, adding nodes all the way, and back up."""
        tree, trail = self.tree, self.trail
        level, steps, terminal = 0, 0, False
        while node != NONE and steps < self.depth:
            edge = self.choose_edge(node, level == 0)
            if edge == NONE:
                break
            trail.nodes[level], trail.edges[level] = node, edge
            trail.rewards[level], terminal = self.execute(edge)
            level += 1
            steps += tree.edge_length[edge]
            # A leaf needs no node: its estimate goes straight into the edge's mean.
            node = NONE if terminal or steps >= self.depth else self.choose_child(edge)
        remaining = max(self.depth - steps, 0) + self.rollout_depth
        estimate = (
            0.0 if terminal else self.sampler.estimate_value(trail.state, remaining, self.rng)
        )
        self.back_up(level, estimate)

    def may_widen(self, node: int) -> bool:
        edges, visits = self.tree.edge_count[node], self.tree.node_visits[node]
        return may_widen(edges, visits, self.action_widening, self.action_exponent)

    def choose_edge(self, node: int, is_root: bool) -> int:
        """Action progressive widening."""
        tree, actions = self.tree, self.trail.actions
        if self.may_widen(node):
            # The plan starts from a particle drawn apart from the simulated state; otherwise
            # each new action would be judged first in the very state that it was made for.
            sample = self.sample if is_root else self.recent_particles(node)
            target = choose_target(self.heuristic, sample, self.sampler.state_resolution, self.rng)
            source = sample[self.rng.integers(len(sample))]
            length = self.sampler.draw_macro_action(source, target, self.rng, actions)
            if length > 0:
                edge = tree.find_edge(node, actions, length)
                if edge == NONE:
                    edge = tree.add_edge(node, actions, length)
                if edge != NONE:
                    if tree.edge_visits[edge] == 0:
                        self.edge_draws[edge], self.edge_total[edge] = 0, 0.0
                    self.edge_draws[edge] += 1
                    return edge
        return self.least_visited_edge(node)

    def recent_particles(self, node: int) -> Floats:
        tree = self.tree
        tree.add_particle(node, self.trail.state, 1.0)
        copy_into(self.sample[0], self.trail.state)
        count = max(1, min(tree.particle_count[node], ENTROPY_SAMPLE))
        for row in range(1, count):
            copy_into(self.sample[row], tree.particle(node, tree.particle_count[node] - 1 - row))
        return self.sample[:count]

    def least_visited_edge(self, node: int) -> int:
        """Visits edges as evenly as uniform draws would on average, so that late ones catch up."""
        tree = self.tree
        chosen, edge = tree.first_edge[node], tree.first_edge[node]
        while edge != NONE:
            if tree.edge_visits[edge] < tree.edge_visits[chosen]:
                chosen = edge
            edge = tree.next_edge[edge]
        return chosen

    def execute(self, edge: int) -> tuple[float, bool]:
        """Step the trail's state through a macro-action. Returns its discounted reward."""
        trail = self.trail
        total, weight = 0.0, 1.0
        for step in range(self.tree.edge_length[edge]):
            action, observation = self.tree.action(edge, step), trail.observations[step]
            reward, terminal = self.sampler.step(
                trail.state, action, self.rng, trail.next_state, observation
            )
            copy_into(trail.state, trail.next_state)
            total += weight * reward
            weight *= self.sampler.discount
            if terminal:
                return total, True
        return total, False

    def choose_child(self, edge: int) -> int:
        """Observation binning, or progressive widening."""
        tree, observations = self.tree, self.trail.observations
        radius = self.sampler.observation_radius
        if self.widens_observations:
            factor, exponent = self.observation_widening, self.observation_exponent
            is_open = may_widen(tree.child_count[edge], tree.edge_visits[edge], factor, exponent)
            radius = 0.0 if is_open else math.inf
        child = tree.nearest_child(edge, observations, radius)
        return tree.add_child(edge, observations) if child == NONE else child

    def back_up(self, levels: int, gain: float) -> None:
        """Q is the mean of reward plus the discounted present values of the children reached.

        `gain` is how much a child's visits times its value rose, which keeps that sum current.
        """
        tree, trail = self.tree, self.trail
        for level in range(levels - 1, -1, -1):
            node, edge = trail.nodes[level], trail.edges[level]
            discount = self.sampler.discount ** float(tree.edge_length[edge])
            tree.edge_visits[edge] += 1
            self.edge_total[edge] += trail.rewards[level] + discount * gain
            tree.edge_value[edge] = self.edge_total[edge] / tree.edge_visits[edge]
            before = tree.node_visits[node] * tree.node_value[node]
            tree.node_visits[node] += 1
            tree.node_value[node] = self.soft_value(node)
            gain = tree.node_visits[node] * tree.node_value[node] - before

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
