"""CC-POMCP's simulations: POMCP on reward less priced costs, while the prices seek the budget."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import copy_into
from ...sampling.survey import cost_spans
from .listed_actions import ListedActions, inverse_root
from .stores import EDGES, NODES, NONE

_STEP_EXPONENT = 0.6  # steps sum to infinity, and their squares do not
_PRICE_FLOOR, _PRICE_CEILING = 0.01, 1e4  # as multiples of the rewards' span over a cost's


class LagrangianWalk(Record):
    """`prices` are the paper's lambda, and `budget` its admissible cost at the root."""

    def __init__(
        self, listed: ListedActions, rng: Rng, step_size: float, reward_span: float
    ) -> None:
        sampler, tree, trail = listed.sampler, listed.tree, listed.trail
        self.listed, self.backups, self.rng = listed, listed.backups, rng
        self.sampler, self.tree, self.trail = sampler, tree, trail
        self.depth, self.step_size = len(trail.edges), step_size
        count = sampler.cost_count
        self.cost_spans = cost_spans(sampler)
        self.price_scales = reward_span / self.cost_spans
        self.prices, self.budget = self.price_scales.copy(), np.zeros(count)
        self.updates = np.zeros(1, np.int64)  # of the prices, in this search
        self.edge_costs = tree.column(EDGES, float, width=count)  # means, as `edge_value` is
        self.cost_errors = tree.column(EDGES, float, width=count)  # their summed squares
        self.step_costs = tree.column(EDGES, float, width=count)  # means of the first step's
        self.endings = tree.column(EDGES, np.int64)  # visits whose first step ended the run
        self.node_costs = tree.column(NODES, float, width=count)  # summed over its arrivals
        self.arrivals = tree.column(NODES, np.int64)
        self.least_prices = np.zeros(count)
        self.trail_costs, self.costs_ahead = np.zeros((self.depth, count)), np.zeros(count)

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self.trail.nodes[0] = root
        for _ in range(count):
            copy_into(self.trail.state, states[self.rng.choose(cumulative_weights)])
            self.simulate(root)
            self.update_prices(self.best_edge(root, 0.0))

    def simulate(self, node: int) -> None:
        sampler, tree, trail = self.sampler, self.tree, self.trail
        steps, terminal = 0, False
        while tree.edge_count[node] or self.listed.expand(node):
            edge = self.listed.untried_edge(node)
            if edge == NONE:
                edge = self.best_edge(node, self.listed.growth(node))
            action = tree.first_action(edge, trail.actions[0])
            trail.rewards[steps], terminal = sampler.step(
                trail.state, action, self.rng, trail.next_state, trail.observations[0]
            )
            sampler.costs(trail.state, action, trail.next_state, self.trail_costs[steps])
            copy_into(trail.state, trail.next_state)
            trail.nodes[steps], trail.edges[steps] = node, edge
            self.endings[edge] = (self.endings[edge] if tree.edge_visits[edge] else 0) + terminal
            steps += 1
            trail.nodes[steps] = node = NONE if terminal else self.child_under(edge)
            if node == NONE or self.arrivals[node] == 0 or steps == self.depth:
                break
        value, ahead = 0.0, self.costs_ahead
        ahead[:] = 0.0
        if not terminal:
            value = sampler.estimate_with_costs(trail.state, self.depth - steps, self.rng, ahead)
        self.back_up(steps, value)

    def child_under(self, edge: int) -> int:
        """NONE if it is new and the tree is full."""
        tree, observations = self.tree, self.trail.observations
        child = tree.nearest_child(edge, observations, self.sampler.observation_radius)
        if child == NONE:
            child = tree.add_child(edge, observations)
            if child != NONE:
                self.arrivals[child], self.node_costs[child] = 0, 0.0
        return child

    def best_edge(self, node: int, growth: float) -> int:
        """The visited edge of highest bound on value less priced costs. Growth 0 gives the mean."""
        tree, backups = self.tree, self.backups
        end = tree.first_edge[node] + 1
        best, best_score = end - 1, -math.inf
        for edge in range(end - tree.edge_count[node], end):
            visits, score = tree.edge_visits[edge], tree.edge_value[edge]
            if visits == 0:
                continue
            scale = backups.exploration(edge)
            for index in range(len(self.prices)):
                score -= self.prices[index] * self.edge_costs[edge, index]
                if backups.follows_spread:
                    scale += self.prices[index] * self.cost_spread(edge, index)
            score += scale * growth * inverse_root(visits)
            if score > best_score:
                best, best_score = edge, score
        return best

    def cost_spread(self, edge: int, index: int) -> float:
        errors = self.cost_spans[index] ** 2 + self.cost_errors[edge, index]
        return math.sqrt(errors / self.tree.edge_visits[edge])

    def back_up(self, steps: int, value: float) -> None:
        for step in range(steps - 1, -1, -1):
            node, edge = self.trail.nodes[step], self.trail.edges[step]
            value = self.trail.rewards[step] + self.sampler.discount * value
            self.backups.add_return(node, edge, value)
            child = self.trail.nodes[step + 1]
            if child != NONE:
                self.arrivals[child] += 1
                for index in range(len(self.costs_ahead)):
                    self.node_costs[child, index] += self.costs_ahead[index]
            self.add_costs(edge, self.trail_costs[step])

    def add_costs(self, edge: int, own: Floats) -> None:
        visits = self.tree.edge_visits[edge]
        for index in range(len(own)):
            if visits == 1:
                self.edge_costs[edge, index] = self.step_costs[edge, index] = 0.0
                self.cost_errors[edge, index] = 0.0
            total = own[index] + self.sampler.cost_discount * self.costs_ahead[index]
            error = total - self.edge_costs[edge, index]
            self.edge_costs[edge, index] += error / visits
            self.cost_errors[edge, index] += error * (total - self.edge_costs[edge, index])
            self.step_costs[edge, index] += (own[index] - self.step_costs[edge, index]) / visits
            self.costs_ahead[index] = total

    def update_prices(self, greedy: int) -> None:
        """Steps are in proportion to the price and to the relative excess, so no unit matters."""
        self.updates[0] += 1
        step = self.step_size * float(self.updates[0]) ** -_STEP_EXPONENT
        for index in range(len(self.prices)):
            cost, limit = self.edge_costs[greedy, index], self.budget[index]
            excess = (cost - limit) / (cost + limit) if cost + limit > 0.0 else 0.0
            price, scale = self.prices[index], self.price_scales[index]
            price += step * excess * (price + _PRICE_FLOOR * scale)
            self.prices[index] = max(min(price, _PRICE_CEILING * scale), self.least_prices[index])
