"""Exact answers for the grid AUV. A fix names the cell, so a policy is a dive's length from each.

The chances are propagated here, apart from the model's sampling. Only the route is the model's.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import dok_matrix

NEGLIGIBLE = 1e-9


@dataclass
class Dive:
    moves: int
    risk: float
    surfacings: float
    fixes: Counter


def dives_from(model, target, mean):
    """Each legal dive from a fix in the cell `mean`. The last one runs to the route's end."""
    route, chart, slip = model.voyage.route, model.voyage.chart, model.voyage.slip
    chances, risk, moves = {mean: 1.0}, 0.0, 0
    while (target, mean) != (route.last, route.cells[-1]):
        before, moves, moved = mean, moves + 1, Counter()
        target, mean = route.follow(target, mean)
        for cell, chance in chances.items():
            for length, odds in ((0, slip / 2), (1, 1 - slip), (2, slip / 2)):
                passed = [cell + step * (mean - before) for step in range(length + 1)]
                if any(chart.blocked[one] for one in passed):
                    risk += chance * odds
                elif passed[-1] != route.cells[-1] or target < route.last - 3:
                    moved[passed[-1]] += chance * odds
        chances = {cell: chance for cell, chance in moved.items() if chance > NEGLIGIBLE}
        if not chart.lanes[mean]:
            fixes = Counter()
            for cell, chance in chances.items():
                if not chart.lanes[cell] and route.rejoin(target, cell) >= 0:
                    fixes[route.rejoin(target, cell), cell] += chance
            going = sum(chances.values())
            onward = Counter({key: one for key, one in fixes.items() if key[1] != route.cells[-1]})
            yield Dive(moves, risk + going - sum(fixes.values()), going, onward)


def risk_of_never_localizing(model):
    """Of running aground on the way. Missing the goal does not even count."""
    return list(dives_from(model, 0, int(model.voyage.route.cells[0])))[-1].risk


class Optimum:
    """A linear programme over how often each dive is made."""

    def __init__(self, model):
        numbers, dives = {(0, int(model.voyage.route.cells[0])): 0}, []
        pending = list(numbers)
        for fix in pending:
            for dive in dives_from(model, *fix):
                dive.fixes = {key: one for key, one in dive.fixes.items() if one > 1e-5}
                dives.append((numbers[fix], dive))
                for key in dive.fixes.keys() - numbers.keys():
                    numbers[key] = len(numbers)
                    pending.append(key)
        flows = dok_matrix((len(numbers), len(dives)))
        for column, (row, dive) in enumerate(dives):
            flows[row, column] += 1
            for key, chance in dive.fixes.items():
                flows[numbers[key], column] -= chance
        self.flows, self.penalty = flows.tocsr(), model.penalty
        self.risks, self.surfacings = np.array([(one.risk, one.surfacings) for _, one in dives]).T

    def solve(self, objective, budget):
        start = np.eye(1, self.flows.shape[0])[0]
        counts = linprog(objective, [self.risks], [budget], self.flows, start).x
        return counts @ self.surfacings, counts @ self.risks

    def within(self, budget):
        """The surfacings and the risk of the best policy."""
        return self.solve(self.surfacings + self.penalty * self.risks, budget)

    def least_risk(self):
        return self.solve(self.risks, 1.0)[1]
