"""CC-POMCP's simulations: POMCP on the Lagrangian, while its multipliers seek the budget."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import clear, copy_into
from ...sampling.survey import cost_spans
from .listed_actions import ListedActions, inverse_root
from .paired_rollouts import PairedRollouts
from .stores import EDGES, NODES, NONE
from .strata import evenly_spread_row

_STEP_EXPONENT = 0.6  # steps sum to infinity, and their squares do not
_MULTIPLIER_FLOOR, _MULTIPLIER_CEILING = 0.01, 1e4  # in units of the rewards' span over a cost's
_ROLLOUTS_A_GUESS = 128
# Bounds on the multipliers, as factors on the onward prices. The lower keeps spare budget for
# later, and the upper limits the reward that is given up to remove a small excess.
LOWER_FACTOR, UPPER_FACTOR = 0.7, 1.5


class LagrangianWalk(Record):
    """`multipliers` are the paper's lambda, and `budget` its admissible cost at the root."""

    def __init__(
        self, listed: ListedActions, rng: Rng, step_size: float, reward_span: float
    ) -> None:
        sampler, tree, path = listed.sampler, listed.tree, listed.path
        self.listed, self.backups, self.rng = listed, listed.backups, rng
        self.sampler, self.tree, self.path = sampler, tree, path
        self.depth, self.step_size = len(path.edges), step_size
        count = sampler.cost_count
        self.cost_spans = cost_spans(sampler)
        self.multiplier_scales = reward_span / self.cost_spans
        self.multipliers, self.budget = self.multiplier_scales.copy(), np.zeros(count)
        self.updates = np.zeros(1, np.int64)  # of the multipliers, in this search
        self.edge_costs = tree.column(EDGES, float, width=count)  # means, as `edge_value` is
        self.cost_errors = tree.column(EDGES, float, width=count)  # their summed squares
        self.step_costs = tree.column(EDGES, float, width=count)  # means of the first step's
        self.endings = tree.column(EDGES, np.int64)  # visits whose first step ended the run
        self.node_costs = tree.column(NODES, float, width=count)  # summed over its arrivals
        self.arrivals = tree.column(NODES, np.int64)
        # The reward that a unit of each budget buys beyond the tree: given, or else guessed.
        self.onward_prices, self.guesses_prices = np.zeros(count), False
        self.rollout_returns = np.zeros(_ROLLOUTS_A_GUESS)
        self.most_multipliers = _MULTIPLIER_CEILING * self.multiplier_scales
        self.rollouts = PairedRollouts(sampler, path)
        self.model_rng = self.rollouts.model_rng
        self.seed_share = np.zeros(1)  # from 0 to 1, drawn anew for each search
        self.path_costs, self.costs_ahead = np.zeros((self.depth, count)), np.zeros(count)

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self.path.nodes[0] = root
        for _ in range(count):
            if self.tree.edge_count[root] == 0:
                copy_into(self.path.state, states[self.rng.choose(cumulative_weights)])
                if not self.listed.expand(root):
                    return
            edge = self.choose(root)
            copy_into(self.path.state, states[self.begin(edge, cumulative_weights)])
            self.simulate(root, edge)
            self.update_multipliers(root)

    def begin(self, edge: int, cumulative_weights: Floats) -> int:
        """The particle to start in. Each root edge has the same ones, evenly spread over the
        belief, with the same random numbers.
        """
        visits = self.tree.edge_visits[edge]
        self.rollouts.begin(int(self.seed_share[0] * 2.0**53) + visits)
        return evenly_spread_row(cumulative_weights, self.seed_share[0], visits)

    def choose(self, node: int) -> int:
        edge = self.listed.untried_edge(node)
        return self.best_edge(node, self.listed.growth(node)) if edge == NONE else edge

    def simulate(self, node: int, edge: int) -> None:
        sampler, tree, path = self.sampler, self.tree, self.path
        steps = 0
        while True:
            action = tree.first_action(edge, path.actions[0])
            path.rewards[steps], terminal = sampler.step(
                path.state, action, self.model_rng, path.next_state, path.observations[0]
            )
            sampler.costs(path.state, action, path.next_state, self.path_costs[steps])
            copy_into(path.state, path.next_state)
            path.nodes[steps], path.edges[steps] = node, edge
            self.endings[edge] = (self.endings[edge] if tree.edge_visits[edge] else 0) + terminal
            steps += 1
            path.nodes[steps] = node = NONE if terminal else self.child_under(edge)
            if node == NONE or self.arrivals[node] == 0 or steps == self.depth:
                break
            if not (tree.edge_count[node] or self.listed.expand(node)):
                break
            edge = self.choose(node)
        clear(self.costs_ahead)
        value = 0.0 if terminal else self.estimate(self.depth - steps)
        if self.guesses_prices:
            self.guess_prices(sampler.discount**steps * value)
        self.back_up(steps, value)

    def estimate(self, steps: int) -> float:
        """The return beyond the tree. Its costs go into `costs_ahead`."""
        state, costs = self.path.state, self.costs_ahead
        if self.sampler.has_leaf_costs:
            return self.sampler.estimate_with_costs(state, steps, self.model_rng, costs)
        return self.rollouts.run(steps, costs)

    def guess_prices(self, rollout_return: float) -> None:
        """Rollouts do not choose, so they show no use for spare budget, and it would all go on the
        first chance to spend it. What is left is taken to be worth the spread of their returns.
        """
        count = self.updates[0] % _ROLLOUTS_A_GUESS + 1
        self.rollout_returns[count - 1] = rollout_return
        if count == _ROLLOUTS_A_GUESS:
            worth = self.rollout_returns.std() / len(self.budget)
            for index in range(len(self.budget)):
                price = worth / max(self.budget[index], 1e-100)
                self.onward_prices[index] = min(price, self.most_multipliers[index])

    def child_under(self, edge: int) -> int:
        """NONE if it is new and the tree is full."""
        tree, observations = self.tree, self.path.observations
        child = tree.nearest_child(edge, observations, self.sampler.observation_radius)
        if child == NONE:
            child = tree.add_child(edge, observations)
            if child != NONE:
                self.arrivals[child], self.node_costs[child] = 0, 0.0
        return child

    def best_edge(self, node: int, growth: float) -> int:
        """The visited edge of highest bound on the Lagrangian. Growth 0 gives the mean."""
        tree, backups = self.tree, self.backups
        end = tree.first_edge[node] + 1
        best, best_score = end - 1, -math.inf
        for edge in range(end - tree.edge_count[node], end):
            visits = tree.edge_visits[edge]
            if visits == 0:
                continue
            score = self.lagrangian(edge)
            if growth:
                scale = backups.exploration(edge)
                if backups.follows_spread:
                    for index in range(len(self.multipliers)):
                        scale += self.multipliers[index] * self.cost_spread(edge, index)
                score += scale * growth * inverse_root(visits)
            if score > best_score:
                best, best_score = edge, score
        return best

    def lagrangian(self, edge: int) -> float:
        total = self.tree.edge_value[edge]
        for index in range(len(self.multipliers)):
            total -= self.multipliers[index] * self.edge_costs[edge, index]
        return total

    def cost_spread(self, edge: int, index: int) -> float:
        errors = self.cost_spans[index] ** 2 + self.cost_errors[edge, index]
        return math.sqrt(errors / self.tree.edge_visits[edge])

    def back_up(self, steps: int, value: float) -> None:
        for step in range(steps - 1, -1, -1):
            node, edge = self.path.nodes[step], self.path.edges[step]
            value = self.path.rewards[step] + self.sampler.discount * value
            self.backups.add_return(node, edge, value)
            child = self.path.nodes[step + 1]
            if child != NONE:
                self.arrivals[child] += 1
                for index in range(len(self.costs_ahead)):
                    self.node_costs[child, index] += self.costs_ahead[index]
            self.add_costs(edge, self.path_costs[step])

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

    def update_multipliers(self, root: int) -> None:
        """Steps are in proportion to lambda and to the relative excess, so no unit matters."""
        self.updates[0] += 1
        greedy = self.best_edge(root, 0.0)
        step = self.step_size * float(self.updates[0]) ** -_STEP_EXPONENT
        for index in range(len(self.multipliers)):
            cost, limit = self.edge_costs[greedy, index], self.budget[index]
            excess = (cost - limit) / (cost + limit) if cost + limit > 0.0 else 0.0
            multiplier, scale = self.multipliers[index], self.multiplier_scales[index]
            multiplier += step * excess * (multiplier + _MULTIPLIER_FLOOR * scale)
            self.set_multiplier(index, multiplier)

    def set_multiplier(self, index: int, wanted: float) -> None:
        capped = min(wanted, self.most_multipliers[index])
        self.multipliers[index] = max(capped, LOWER_FACTOR * self.onward_prices[index])
