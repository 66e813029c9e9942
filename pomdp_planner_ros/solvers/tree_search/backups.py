"""How the UCB searches turn simulations into values, and how far they explore."""

import math

from ...jit.record import Record
from .search import SearchPath
from .stores import EDGES, NODES, NONE
from .tree import Tree


class Backups(Record):
    """An edge's value is the mean of its reward plus the discounted value of what followed.

    That is the simulation's own return under Monte Carlo backups, and the child's highest value
    at the time under Bellman backups.
    """

    def __init__(
        self, tree: Tree, discount: float, bellman: bool, exploration: float | None, span: float
    ) -> None:
        self.tree, self.discount, self.bellman = tree, discount, bellman
        self.follows_spread = exploration is None
        self.constant = span if exploration is None else exploration
        self.best_edge = tree.links(NODES, EDGES)
        self.runner_up_value = tree.column(NODES, float)  # no edge but the best is worth more

    def exploration(self, edge: int) -> float:
        """The UCB constant of a visited edge: as set, or else the deviation of its returns.

        The rewards' span counts as one more error, so a few bad returns cannot rule an action out.
        """
        if not self.follows_spread:
            return self.constant
        errors = self.constant**2 + self.tree.squared_errors[edge]
        return math.sqrt(errors / self.tree.edge_visits[edge])

    def shared_exploration(self, node: int) -> float:
        """One UCB constant for a node whose edges are mostly tried too seldom to have a spread."""
        tree, visits = self.tree, self.tree.node_visits[node]
        if not self.follows_spread or visits == 0:
            return self.constant
        centre, total, squares = tree.edge_value[self.best_edge[node]], 0.0, 0.0
        edge = tree.first_edge[node]
        while edge != NONE:
            if tree.edge_visits[edge]:
                offset = tree.edge_value[edge] - centre
                total += tree.edge_visits[edge] * offset
                squares += tree.edge_visits[edge] * offset**2 + tree.squared_errors[edge]
            edge = tree.next_edge[edge]
        deviation = math.sqrt((self.constant**2 + max(squares - total**2 / visits, 0.0)) / visits)
        # Monte Carlo values are dragged down by the exploration below them, so they need more.
        return deviation if self.bellman else 2.0 * deviation

    def back_up(self, path: SearchPath, steps: int, value: float) -> None:
        for step in range(steps - 1, -1, -1):
            node, edge = path.nodes[step], path.edges[step]
            value = path.rewards[step] + self.discount * value
            self.add_return(node, edge, value)
            if self.bellman:
                value = self.tree.node_value[node] = self.highest_value(node, edge)

    def add_return(self, node: int, edge: int, value: float) -> None:
        self.add_returns(node, edge, 1, value, 0.0)

    def add_returns(self, node: int, edge: int, count: int, mean: float, errors: float) -> None:
        """`errors` is the sum of their squared differences from their mean."""
        tree = self.tree
        if tree.node_visits[node] == 0:
            self.best_edge[node], self.runner_up_value[node] = edge, -math.inf
        tree.node_visits[node] += count
        tree.edge_visits[edge] += count
        error = mean - tree.edge_value[edge]
        tree.edge_value[edge] += error * count / tree.edge_visits[edge]
        tree.squared_errors[edge] += errors + count * error * (mean - tree.edge_value[edge])

    def highest_value(self, node: int, changed: int) -> float:
        """The greatest of the visited edges' values. It looks at them all only if it must."""
        tree, values = self.tree, self.tree.edge_value
        best, runner_up = self.best_edge[node], self.runner_up_value[node]
        if changed != best:
            runner_up = max(runner_up, min(values[changed], values[best]))
            if values[changed] > values[best]:
                best = changed
        elif values[best] < runner_up:
            runner_up, edge = -math.inf, tree.first_edge[node]
            while edge != NONE:
                if edge != changed and tree.edge_visits[edge]:
                    runner_up = max(runner_up, min(values[edge], values[best]))
                    if values[edge] > values[best]:
                        best = edge
                edge = tree.next_edge[edge]
        self.best_edge[node], self.runner_up_value[node] = best, runner_up
        return values[best]
