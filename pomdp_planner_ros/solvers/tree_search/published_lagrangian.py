"""The rules of CC-POMCP as Lee, Kim, Poupart and Kim (2018) state them, for `solver.paper`."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.kernel import kernel
from .lagrangian import LagrangianWalk
from .listed_actions import ListedActions, inverse_root, root_of_log
from .mixing import nearest_mixture
from .stores import NONE


class PublishedWalk(LagrangianWalk):
    """Every node plays GreedyPolicy, with the root's multipliers and budget."""

    def __init__(
        self, listed: ListedActions, rng: Rng, step_size: float, span: float, tie_width: float
    ) -> None:
        super().__init__(listed, rng, step_size, span)
        self.tie_width, self.model_rng = tie_width, rng

    def begin(self, edge: int, cumulative_weights: Floats) -> int:
        return self.rng.choose(cumulative_weights)

    def estimate(self, steps: int) -> float:
        return self.sampler.estimate_with_costs(self.path.state, steps, self.rng, self.costs_ahead)

    def choose(self, node: int) -> int:
        edge = self.listed.untried_edge(node)
        if edge != NONE:
            return edge
        bonus = self.backups.constant * root_of_log(self.tree.node_visits[node])
        return self.draw_greedy(node, bonus, self.tie_width)

    def draw_greedy(self, node: int, bonus: float, tie_width: float) -> int:
        """Of the near ties, the least and the most costly are mixed so as to meet the budget."""
        low = high = best = self.upper_bound_edge(node, bonus)
        end = self.tree.first_edge[node] + 1
        for edge in range(end - self.tree.edge_count[node], end):
            if edge != best and self.is_tied(edge, best, tie_width):
                low = edge if self.excess(edge) < self.excess(low) else low
                high = edge if self.excess(edge) > self.excess(high) else high
        least, most = self.excess(low), self.excess(high)
        if most <= 0.0:
            return high
        return low if least >= 0.0 or self.rng.random() * (most - least) < most else high

    @kernel
    def upper_bound_edge(self, node: int, bonus: float) -> int:
        end = self.tree.first_edge[node] + 1
        best, best_score = end - 1, -math.inf
        for edge in range(end - self.tree.edge_count[node], end):
            visits = self.tree.edge_visits[edge]
            if visits > 0:
                score = self.lagrangian(edge) + bonus * inverse_root(visits)
                if score > best_score:
                    best, best_score = edge, score
        return best

    @kernel
    def is_tied(self, edge: int, best: int, tie_width: float) -> bool:
        visits, most = self.tree.edge_visits[edge], self.tree.edge_visits[best]
        width = root_of_log(visits) * inverse_root(visits) + root_of_log(most) * inverse_root(most)
        gap = abs(self.lagrangian(edge) - self.lagrangian(best))
        return visits > 0 and gap <= tie_width * width

    def excess(self, edge: int) -> float:
        """Over the budget. Several costs count as one, weighted by their multipliers."""
        if len(self.budget) == 1:
            return self.edge_costs[edge, 0] - self.budget[0]
        total = 0.0
        for index in range(len(self.budget)):
            total += self.multipliers[index] * (self.edge_costs[edge, index] - self.budget[index])
        return total

    def update_multipliers(self, root: int) -> None:
        """The paper leaves the steps open. These fall as 1/n, in the units of the spans."""
        self.updates[0] += 1
        edge, step = self.draw_greedy(root, 0.0, 0.0), self.step_size / self.updates[0]
        for index in range(len(self.multipliers)):
            excess = self.edge_costs[edge, index] - self.budget[index]
            unit = self.multiplier_scales[index] / self.cost_spans[index]
            self.set_multiplier(index, self.multipliers[index] + step * unit * excess)

    def root_policy(self, root: int, edges: list[int]) -> Floats:
        """Not compiled: GreedyPolicy with no bonus, as chances of the root's edges."""
        best, chances = self.upper_bound_edge(root, 0.0), np.zeros(len(edges))
        tied = np.array([self.is_tied(edge, best, self.tie_width) for edge in edges])
        weights = self.multipliers if len(self.budget) > 1 else np.ones(1)
        chances[tied] = nearest_mixture(self.edge_costs[edges][tied], self.budget, weights)
        return chances

    def admissible_costs(self, budget: Floats, chances: dict[int, float], done: int) -> Floats:
        """Not compiled: the budget after the edge `done`, whatever was observed."""
        others = sum(one * self.edge_costs[edge] for edge, one in chances.items() if edge != done)
        left = budget - chances[done] * self.step_costs[done] - others
        return left / ((self.sampler.cost_discount or 1.0) * chances[done])
