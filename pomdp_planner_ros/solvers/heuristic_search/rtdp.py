"""RTDP-Bel (Bonet and Geffner, 2009), and its lazy form (Saleem, Veerapaneni and Likhachev)."""

from .backups import back_up, draw_child, is_tip, next_edge
from .growth import NONE
from .search import HeuristicSearch, LazySettings

LONGEST_TRIAL = 500
_IDLE_STEPS = 2


class RtdpBel(HeuristicSearch):
    """Greedy trials through drawn observations.

    Draws alone would take for ever to reach a rare belief. So once a trial finds nothing new, the
    next ones start from the policy's tip nodes.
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
        if graph.evaluations > before or not self._may_converge():
            return False
        tips = self._tips(root)
        self._starts = [] if tips is None else tips.tolist()
        return tips is None

    def _may_converge(self) -> bool:
        return True

    def _forward_search(self, root: int) -> None:
        self._trial(root)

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
