"""POMHDP (Kim, Salzman and Likhachev, 2019): RTDP-Bel led by several heuristics in turn.

Algorithms are numbered as in the paper's appendix. docs/heuristic-search.md lists the departures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from ...core.arrays import Integers
from ...core.settings import setting
from .backups import (
    back_up,
    choose_by_anchor_test,
    draw_child,
    improve,
    is_tip,
    next_edge,
    policy_nodes,
    q_values,
    sweep_all,
)
from .growth import NONE
from .open_lists import OpenLists, Pair
from .rtdp import LONGEST_TRIAL, RtdpBel
from .search import SWEEPS, LazySettings

_ANY_SLACK = 1e100  # finite, as 0 times infinity is NaN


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
    initial_change: float = setting(
        0.0, "Delta v0: the fall in value with which each heuristic starts its turn", at_most=0
    )

    def heuristics_used(self) -> Sequence[float] | None:
        return self.heuristics

    def is_lazy(self) -> bool:
        return self.lazy


class _Policy(NamedTuple):
    root: int
    nodes: Integers
    actions: Integers
    cost: float


class Pomhdp(RtdpBel):
    name = "pomhdp"
    settings_type = PomhdpSettings
    settings: PomhdpSettings
    # The constants of the paper's worked example, which are the only ones that it gives.
    _paper_settings = MappingProxyType(
        {"inflation": 1.0, "anchor_slack": 5.0, "momentum": 0.0, "lazy": False}
    )

    def _restart(self) -> None:
        super()._restart()
        self._slack = self.settings.anchor_slack
        self._leader = 1  # the column of the heuristic with which the last forward search ended
        self._whole: _Policy | None = None  # the last of the blend's that had no tip node
        self.rebranchings = 0

    def _statistics(self) -> dict[str, int]:
        return super()._statistics() | {"rebranchings": self.rebranchings}

    def _may_converge(self) -> bool:
        has_slack = self.settings.paper and self._graph.heuristics.count > 1 and self._slack > 1
        return self.settings.decay == 0 or (self._graph.inflation == 1 and not has_slack)

    def _has_converged(self, root: int) -> bool:
        """Rebranching may pass by a belief of the anchor's policy for ever. A trial cannot."""
        if self._graph.heuristics.count > 1:
            self._published_trial(root)
        return super()._has_converged(root)

    def _iterate(self, root: int) -> bool:
        """Our form first completes the policy that it would return, which follows the blend."""
        heuristics = self._graph.heuristics
        blend = heuristics.count  # the last column
        if blend > 1 and not self.settings.paper and len(tips := self._improve_blend(root)):
            tip = self._draw_tip(root, blend, tips)
            self._branching_trial(tip, blend, heuristics.columns, _ANY_SLACK)
            return False
        return super()._iterate(root)

    def _improve_blend(self, root: int) -> Integers:
        """Back up the blend's policy, and return its tip nodes. If it has none, it is kept."""
        store, blend = self._graph.store, self._graph.heuristics.count
        tips, is_settled = improve(store, root, blend, self.settings.tolerance, SWEEPS)
        if is_settled and not len(tips):
            nodes = policy_nodes(store, root, blend)
            self._whole = _Policy(root, nodes, store.best[nodes, blend], store.values[root, blend])
        return tips

    def _draw_tip(self, node: int, column: int, tips: Integers) -> int:
        """The one that a run of the policy meets, or any if the run meets none."""
        store = self._graph.store
        for _ in range(LONGEST_TRIAL if len(tips) > 1 else 0):
            if is_tip(store, node, column):
                return node
            if (edge := next_edge(store, node, column)) == NONE:
                break
            node = draw_child(store, edge, self.rng)
        return int(tips[-1])

    def _policy_so_far(self, root: int) -> int:
        store, column = self._graph.store, self._graph.heuristics.columns - 1
        if not column:
            return super()._policy_so_far(root)
        if self.settings.paper:
            choose_by_anchor_test(store, self._leader, self._slack, column)
            return column
        sweep_all(store)
        if len(self._improve_blend(root)) and (kept := self._whole) and kept.root == root:
            store.best[kept.nodes, column], store.values[root, column] = kept.actions, kept.cost
        return column

    def _deciding_column(self, root: int, column: int) -> int:
        if not (self.settings.paper and column):
            return column
        self._graph.settle(root, self._leader)
        self._back_up(root)
        return self._leader if self._passes_anchor_test(root, self._leader, self._slack) else 0

    def _forward_search(self, root: int) -> None:
        """One round of Algorithm 5's outer loop, after which both epsilons decay."""
        graph, kept = self._graph, math.exp(-self.settings.decay)
        if graph.heuristics.count > 1:
            self._branching_trial(root, 1, graph.heuristics.count, self._slack)
        else:
            super()._forward_search(root)
        self._slack = max(self._slack * kept, 1.0)
        if graph.inflation > 1 and kept < 1:
            graph.lower_inflation(max(graph.inflation * kept, 1.0))

    def _branching_trial(self, node: int, column: int, count: int, slack: float) -> None:
        """Algorithm 5's inner loop. Of the first `count` columns, `column` leads first."""
        store, chosen = self._graph.store, self.settings
        lists = OpenLists(store, node, count, slack)
        stagnation = _Stagnation(chosen.momentum, chosen.initial_change)
        arrival = math.inf  # the Q value of the pair that led here
        visited: list[int] = []
        while not store.is_goal[node] and (chosen.paper or len(visited) < LONGEST_TRIAL):
            before = store.values[node, column] if chosen.paper else arrival
            self._evaluate(node, column, lists)
            visited.append(node)
            if lists.is_empty():
                break
            has_stalled = stagnation.check(before, store.values[node, column])
            if has_stalled or (pair := self._best_successor(node, column, lists)) is None:
                column = column % (count - 1) + 1  # Algorithm 7: round-robin
                stagnation.change = chosen.initial_change
                self.rebranchings += 1
                if (pair := self._rebranch(column, lists)) is None:
                    break
            parent, action = pair
            arrival = q_values(store, parent)[action, column]
            node = draw_child(store, store.first_edge[parent] + action, self.rng)
            self._watch_long_trial(len(visited))
        self._leader = column
        for node in () if chosen.paper else reversed(visited):
            self._back_up(node)

    def _evaluate(self, node: int, column: int, lists: OpenLists) -> None:
        """Algorithms 8 and 9. A lazy search evaluates only what the present heuristic favours."""
        graph, store = self._graph, self._graph.store
        graph.settle(node, column)
        if store.best[node, column] == NONE:  # only the anchor can tell a dead end
            graph.settle(node, 0)
        if store.first_edge[node] != NONE:
            self._back_up(node)
            lists.add(node)

    def _passes_anchor_test(self, node: int, column: int, slack: float) -> bool:
        store = self._graph.store
        anchor, own = store.values[node, [0, column]]
        return bool(own <= slack * anchor and store.best[node, column] != NONE)

    def _best_successor(self, node: int, column: int, lists: OpenLists) -> Pair | None:
        """Algorithm 11: the heuristic's best pair if it passes the anchor test, or the anchor's."""
        store = self._graph.store
        passes = self._passes_anchor_test(node, column, lists.slack)
        self._graph.settle(node, leader := column if passes else 0)
        action = int(store.best[node, leader])
        if action == NONE or store.best[node, 0] == NONE:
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
    change: float  # the paper's delta v

    def check(self, before: float, after: float) -> bool:
        if before == math.inf:
            return False
        self.change = self.momentum * self.change + after - before
        return self.change >= 0
