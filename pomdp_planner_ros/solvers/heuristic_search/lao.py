"""LAO* (Hansen and Zilberstein, 2001), and its lazy form (Saleem, Veerapaneni and Likhachev)."""

from ...core.arrays import Integers
from .backups import improve_values, policy_nodes, tip_and_ancestors
from .search import SWEEPS, HeuristicSearch, LazySettings


class LaoStar(HeuristicSearch):
    """Expands all the tips of the best policy, and then backs that policy up."""

    name = "lao-star"

    def _iterate(self, root: int) -> bool:
        if self.settings.paper:
            return self._iterate_as_published(root)
        tips = self._tips(root)
        for tip in () if tips is None else tips.tolist():
            self._graph.settle(tip)
        return tips is None

    def _iterate_as_published(self, root: int) -> bool:
        """The lazy paper's Algorithms 2 and 4: one tip, then value iteration on its ancestors."""
        nodes = policy_nodes(self._graph.store, root, 0)
        if len(ancestors := tip_and_ancestors(self._graph.store, nodes)):
            self._graph.settle(int(ancestors[0]))
            self._improve_values(ancestors)
            return False
        before = self._graph.store.best[nodes, 0]
        self._improve_values(nodes)
        return (before == self._graph.store.best[nodes, 0]).all() and self._is_valid(root)

    def _improve_values(self, nodes: Integers) -> None:
        while not improve_values(self._graph.store, nodes, self.settings.tolerance, SWEEPS):
            self._idle_rounds += 1
            self._look_for_traps(self._idle_rounds)
            self._limits.check()


class LazyLaoStar(LaoStar):
    name = "lazy-lao-star"
    settings_type = LazySettings
