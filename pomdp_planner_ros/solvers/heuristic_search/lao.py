"""LAO* (Hansen and Zilberstein, 2001), and its lazy form (Saleem, Veerapaneni and Likhachev)."""

from .search import HeuristicSearch, LazySettings


class LaoStar(HeuristicSearch):
    """Expands all the tips of the best policy, and then backs that policy up."""

    name = "lao-star"

    def _iterate(self, root: int) -> bool:
        tips = self._tips(root)
        for tip in () if tips is None else tips.tolist():
            self._graph.settle(tip)
        return tips is None


class LazyLaoStar(LaoStar):
    name = "lazy-lao-star"
    settings_type = LazySettings
