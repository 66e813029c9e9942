"""POMHDP (Kim, Salzman and Likhachev, 2019): RTDP-Bel led by several heuristics in turn.

Algorithms are numbered as in the paper's appendix. docs/heuristic-search.md lists the departures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.settings import setting
from .backups import back_up, draw_child, improve, q_values
from .growth import NONE
from .open_lists import OpenLists, Pair
from .rtdp import LONGEST_TRIAL, RtdpBel
from .search import SWEEPS, LazySettings


@dataclass(frozen=True)
class PomhdpSettings(LazySettings):
    inflation: float = setting(
        1.5, "Epsilon 1: first factor on the heuristics", at_least=1, at_most=1e6, search=(1, 5)
    )
    anchor_slack: float = setting(
        5.0,
        "Epsilon 2: first factor by which a guess may exceed the anchor",
        at_least=1,
        at_most=1e6,
    )
    decay: float = setting(
        0.05,
        "Alpha: how fast both fall to 1, in each forward search",
        at_least=0,
        search=(0.005, 0.5),
    )
    momentum: float = setting(
        0.5, "Eta: weight of past progress against stagnation", at_least=0, at_most=1, search=(0, 1)
    )
    heuristics: tuple[float, ...] | None = setting(
        None,
        "The model's heuristics to use, the anchor first; one alone gives RTDP-Part; unset, all",
    )
    lazy: bool = setting(False, "Evaluate an action only once a heuristic favours it", search=True)

    def heuristics_used(self) -> Sequence[float] | None:
        return self.heuristics

    def is_lazy(self) -> bool:
        return self.lazy


class Pomhdp(RtdpBel):
    name = "pomhdp"
    settings_type = PomhdpSettings
    settings: PomhdpSettings

    def _restart(self) -> None:
        super()._restart()
        self._slack = self.settings.anchor_slack
        self.rebranchings = 0

    def _statistics(self) -> dict[str, int]:
        return super()._statistics() | {"rebranchings": self.rebranchings}

    def _may_converge(self) -> bool:
        return self._graph.inflation == 1 or self.settings.decay == 0

    def _iterate(self, root: int) -> bool:
        """Between forward searches, it expands the tip nodes of the policy that it would return."""
        store, heuristics = self._graph.store, self._graph.heuristics
        maximum = heuristics.columns - 1  # the column of the heuristics' maximum
        if heuristics.count > 1 and self.iterations:
            tips, _ = improve(store, root, maximum, self.settings.tolerance, SWEEPS)
            if len(tips):
                self._trial(int(tips[-1]), maximum)
                return False
        return super()._iterate(root)

    def _forward_search(self, root: int) -> None:
        """One round of Algorithm 5's outer loop, after which both epsilons decay."""
        graph, kept = self._graph, math.exp(-self.settings.decay)
        if graph.heuristics.count > 1:
            self._branching_trial(root)
        else:
            self._trial(root)
        self._slack = max(self._slack * kept, 1.0)
        if graph.inflation > 1 and kept < 1:
            graph.lower_inflation(max(graph.inflation * kept, 1.0))

    def _branching_trial(self, node: int) -> None:
        """Algorithm 5's inner loop."""
        store, count = self._graph.store, self._graph.heuristics.count
        lists = OpenLists(store, node, count, self._slack)
        stagnation = _Stagnation(self.settings.momentum)
        column = 1  # the first heuristic after the anchor
        visited: list[int] = []
        while not store.is_goal[node] and len(visited) < LONGEST_TRIAL:
            pair = self._visit(node, column, lists)
            visited.append(node)
            if pair is None or stagnation.check(store.values[node, column]):
                column = column % (count - 1) + 1  # Algorithm 7: round-robin
                stagnation.change = 0.0
                self.rebranchings += 1
                if (pair := self._rebranch(column, lists)) is None:
                    break
            parent, action = pair
            stagnation.predecessor = q_values(store, parent)[action, column]
            node = draw_child(store, store.first_edge[parent] + action, self.rng)
        for node in reversed(visited):
            self._back_up(node)

    def _visit(self, node: int, column: int, lists: OpenLists) -> Pair | None:
        """Evaluate (Algorithm 8) and back up (9) a belief, and choose among its actions (11).

        That is the heuristic's best action if it passes the anchor test, or else the anchor's.
        """
        graph, store = self._graph, self._graph.store
        graph.settle(node, 0)
        if store.best[node, 0] == NONE:
            return None
        graph.settle(node, column)
        self._back_up(node)
        lists.add(node)
        anchor, own = store.values[node, [0, column]]
        passes = own <= self._slack * anchor and store.best[node, column] != NONE
        if not passes:
            graph.settle(node, 0)  # evaluating the other's choice may have changed the anchor's
        action = int(store.best[node, column if passes else 0])
        if action == NONE:
            return None
        lists.relax((node, action))
        lists.close((node, action), by_anchor=not passes)
        return node, action

    def _rebranch(self, column: int, lists: OpenLists) -> Pair | None:
        """Algorithm 10, repeated until it gives a pair that is no dead end."""
        store = self._graph.store
        while (pair := lists.pop(column)) is not None:
            self._graph.evaluate(*pair)
            if q_values(store, pair[0])[pair[1], 0] < store.dead_end_cost:
                lists.relax(pair)
                return pair
        return None

    def _back_up(self, node: int) -> None:
        store = self._graph.store
        if store.first_edge[node] != NONE:
            for column in range(self._graph.heuristics.columns):
                back_up(store, node, column)


@dataclass
class _Stagnation:
    """Algorithm 6: a heuristic stagnates once its values, smoothed by momentum, stop falling."""

    momentum: float
    change: float = 0.0  # the paper's delta v
    predecessor: float = math.inf  # the Q of the pair that led here; infinite at the start

    def check(self, value: float) -> bool:
        if self.predecessor == math.inf:
            return False
        self.change = self.momentum * self.change + value - self.predecessor
        return self.change >= 0
