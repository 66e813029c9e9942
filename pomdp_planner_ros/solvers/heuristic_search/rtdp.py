"""RTDP-Bel (Bonet and Geffner, 2009), and its lazy form (Saleem, Veerapaneni and Likhachev)."""

import itertools

from .backups import back_up, draw_child, is_tip, make_greedy, next_edge
from .growth import NONE
from .search import HeuristicSearch, LazySettings

LONGEST_TRIAL = 500
_IDLE_STEPS = 2


class RtdpBel(HeuristicSearch):
    """Greedy trials through drawn observations.

    Draws alone would take for ever to reach a rare belief. So once a trial finds nothing new, the
    next ones start from the policy's tip nodes. As published, all start from the root.
    """

    name = "rtdp-bel"

    def _restart(self) -> None:
        super()._restart()
        self._starts: list[int] = []

    def _iterate(self, root: int) -> bool:
        graph = self._graph
        if self._starts:
            if is_tip(graph.store, start := self._starts.pop(), 0):
                self._trial(start)
            return False
        before = graph.evaluations
        self._forward_search(root)
        if graph.evaluations > before:
            return False
        if self.settings.paper:
            self._limits.charge_idle_trial()
            return self._may_converge() and self._has_converged(root)
        if not self._may_converge():
            return False
        tips = self._tips(root)
        self._starts = [] if tips is None else tips.tolist()
        return tips is None

    def _may_converge(self) -> bool:
        return True

    def _has_converged(self, root: int) -> bool:
        """The papers leave this test open. It changes no value."""
        residual = make_greedy(self._graph.store, root, 0)
        return residual <= self.settings.tolerance and self._is_valid(root)

    def _forward_search(self, root: int) -> None:
        if self.settings.paper:
            self._published_trial(root)
        else:
            self._trial(root)

    def _published_trial(self, node: int) -> None:
        """The lazy paper's Algorithms 1 and 3. Only a goal or a dead end ends it."""
        graph, store = self._graph, self._graph.store
        for steps in itertools.count(1):
            graph.settle(node)
            if (edge := next_edge(store, node, 0)) == NONE:
                return
            node = draw_child(store, edge, self.rng)
            self._watch_long_trial(steps)

    def _watch_long_trial(self, steps: int) -> None:
        """The papers assume that a goal can always be reached, and have no budget."""
        if steps % LONGEST_TRIAL == 0:
            self._look_for_traps(steps // LONGEST_TRIAL)
            self._limits.charge_idle_trial()
            self._limits.check()

    def _trial(self, node: int, column: int = 0) -> None:
        """It ends at a belief that it has visited, as the sweeps settle cycles faster.

        A count of hypotheses gives no direction, so it also ends once it strays and rules none out.
        """
        graph, store = self._graph, self._graph.store
        visited: dict[int, None] = {}  # a set that keeps its order
        idle = 0
        while len(visited) < LONGEST_TRIAL and node not in visited and idle < _IDLE_STEPS:
            is_new = store.first_edge[node] == NONE
            graph.settle(node, column)
            if (edge := next_edge(store, node, column)) == NONE:
                break
            visited[node] = None
            size, node = store.sizes[node], draw_child(store, edge, self.rng)
            rules_none_out = graph.heuristics.counts_hypotheses and store.sizes[node] == size
            if is_new and rules_none_out:
                idle += 1
        for node in reversed(visited):
            back_up(store, node, column)


class LazyRtdpBel(RtdpBel):
    name = "lazy-rtdp-bel"
    settings_type = LazySettings
