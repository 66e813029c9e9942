"""The belief graph that all the heuristic searches grow."""

import math

import numpy as np

from ...belief.splitting import split
from ...core.goal_model import Belief, GoalModel
from .backups import back_up_to_unevaluated, is_tip, sweep_all
from .estimators import Estimator
from .growth import NONE, megabytes
from .heuristics import Heuristics
from .queries import Queries
from .store import EDGES, GOAL_NODE, LINKS, NODES, PARTICLES, Store


class BeliefGraph:
    """Without an estimator it is eager. A step that is cut short leaves the graph whole."""

    def __init__(
        self,
        model: GoalModel,
        heuristics: Heuristics,
        levels: int,
        full_horizon: bool,
        queries: Queries,
        paper: bool,
    ) -> None:
        self.model, self.heuristics = model, heuristics
        self.queries = queries
        shape = len(model.actions.names), heuristics.columns
        self.store = Store(*shape, levels, model.dead_end_cost, solves_loops=not paper)
        self.estimator: Estimator | None = None
        self.inflation = 1.0
        self.evaluations = 0
        self.unfinished: set[int] = set()  # nodes whose eager expansion is still to be completed
        self._full_horizon, self._paper = full_horizon, paper

    def megabytes(self) -> float:
        return megabytes(self.store) + megabytes(self.queries.cache)

    def add_root(self, belief: Belief) -> int:
        if self.model.is_goal(belief):
            return GOAL_NODE
        self.queries.absorb_goals(belief.states)
        first_new = self._make_room(1, len(belief.states))
        node = self.store.node_for(*belief)
        self._value_nodes_from(first_new, 1.0 if self._paper else self.inflation)
        return node

    def settle(self, node: int, column: int = 0) -> None:
        """Evaluate what is needed to know the node's best action."""
        store = self.store
        if store.first_edge[node] == NONE:
            if not is_tip(store, node, column):
                return
            self._open(node)
        if node in self.unfinished:
            for action in range(store.action_count):
                self.evaluate(node, action)
            self.unfinished.remove(node)
        while (action := back_up_to_unevaluated(store, node, column)) != NONE:
            self.evaluate(node, action)

    def _open(self, node: int) -> None:
        store, count = self.store, self.store.action_count
        estimates = self.estimator(store.belief(node), self.inflation) if self.estimator else None
        store.reserve(EDGES, count)
        first = store.add_edges(node)
        # The belief's own value serves should an eager expansion be cut short.
        store.estimates[first : first + count] = (
            store.values[node] if estimates is None else estimates
        )
        if estimates is None:
            self.unfinished.add(node)

    def evaluate(self, node: int, action: int) -> None:
        store, queries = self.store, self.queries
        edge = store.first_edge[node] + action
        if store.link_counts[edge] != NONE:
            return
        self.queries.checkpoint()
        belief = store.belief(node)
        ends, seen, chances, cost = queries.outcomes(*belief, action)
        if queries.has_validity and cost < math.inf:
            if self._full_horizon:
                cost = math.inf if queries.is_known_invalid(belief.states, action) else cost
            elif not self.check(node, action):
                cost = math.inf
        self.evaluations += 1
        store.costs[edge], store.link_counts[edge] = cost, 0
        if cost < math.inf:
            beliefs = split(ends, seen, chances)
            first_new = self._make_room(len(beliefs[4]), len(beliefs[0]))
            store.link(edge, *beliefs)
            self._value_nodes_from(first_new, self.inflation)

    def check(self, node: int, action: int) -> bool:
        """Whether the action is valid. If not, it is struck out."""
        store = self.store
        edge = store.first_edge[node] + action
        if self.queries.has_validity and not store.is_checked[edge]:
            if not self.queries.is_valid(store.belief(node).states, action):
                store.costs[edge], store.link_counts[edge] = math.inf, 0
                return False
            store.is_checked[edge] = True
        return True

    def _make_room(self, nodes: int, particles: int) -> int:
        for kind, rows in ((NODES, nodes), (LINKS, nodes), (PARTICLES, particles)):
            self.store.reserve(kind, rows)
        return int(self.store.used[NODES])

    def _value_nodes_from(self, first: int, inflation: float) -> None:
        store, end = self.store, self.store.used[NODES]
        if first < end:
            low, high = store.first_particle[first], store.used[PARTICLES]
            bounds = np.append(store.first_particle[first:end], high) - low
            values, store.is_goal[first:end] = self.heuristics.of_beliefs(
                store.states[low:high], store.weights[low:high], bounds
            )
            store.values[first:end] = self._inflated(values, inflation)

    def _inflated(self, values: np.ndarray, factor: float) -> np.ndarray:
        """Inflation neither makes a dead end nor unmakes one."""
        limit = self.store.dead_end_cost
        if factor == 1.0 or limit == math.inf:
            return values * factor
        return np.where(values < limit, np.minimum(values * factor, np.nextafter(limit, 0)), limit)

    def lower_inflation(self, inflation: float) -> None:
        """Scaling every value keeps each within the new bound, on or off the present policy."""
        store, factor = self.store, inflation / self.inflation
        self.inflation = inflation
        if self._paper:  # only beliefs that are new from now on get the new factor
            return
        is_open = (store.first_edge != NONE)[:, None]
        store.values[:] = np.where(
            is_open, store.values * factor, self._inflated(store.values, factor)
        )
        store.estimates *= factor
        sweep_all(store)
