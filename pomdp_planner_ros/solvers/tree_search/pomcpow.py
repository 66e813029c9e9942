"""POMCPOW (Sunberg and Kochenderfer, 2018) and VOMCPOW (Lim, Tomlin and Sunberg, 2021)."""

from dataclasses import dataclass
from types import MappingProxyType

from ...core.arrays import Floats
from ...core.rng import Rng
from ...core.settings import setting
from ...jit.record import Record
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from .branching import may_widen
from .ranking import Ranking
from .search import SearchPath
from .stores import NONE
from .tree import Tree
from .ucb_search import UcbSearch, WideningSettings, reuse_setting

_CELL_DRAWS = 20  # attempts to land in the best action's cell


@dataclass(frozen=True)
class PomcpowSettings(WideningSettings):
    reuse: bool = reuse_setting(False)
    action_widening: float = setting(
        5.0, "k: a node has about k N^alpha actions", above=0, search=(1, 40)
    )
    action_exponent: float = setting(
        0.5, "Alpha of action widening", at_least=0, at_most=1, search=(0, 0.7)
    )


@dataclass(frozen=True)
class VomcpowSettings(PomcpowSettings):
    uniform_share: float = setting(
        0.5,
        "Omega: the chance that a new action is drawn uniformly",
        at_least=0,
        at_most=1,
        search=(0.1, 0.9),
    )
    deviation: float = setting(
        0.1,
        "Spread of other draws round the best action, as a share of each axis",
        above=0,
        search=(0.02, 0.5),
    )


class Pomcpow(UcbSearch[PomcpowSettings]):
    """Widens a node with uniformly drawn actions."""

    name = "pomcpow"
    settings_type = PomcpowSettings
    needs = ("log_likelihood",)
    _paper_settings = MappingProxyType(
        {"backup": "monte-carlo", "reuse": False, "widen_by_contrast": False}
    )

    def _observation_widening(self) -> WideningSettings:
        return self.settings

    def _continuous_chooser(self) -> Record:
        return self._widening(uniform_share=1.0, deviation=0.0)

    def _widening(self, uniform_share: float, deviation: float) -> Record:
        return _ActionWidening(
            self._sampler,
            self._tree,
            self._path,
            self.rng,
            Ranking(self._tree, self._backups, 0.0),
            self.settings.action_widening,
            self.settings.action_exponent,
            uniform_share,
            deviation,
            self.settings.paper,
        )


class Vomcpow(Pomcpow):
    """Draws some new actions from the Voronoi cell of the best one so far."""

    name = "vomcpow"
    settings_type = VomcpowSettings
    settings: VomcpowSettings

    def _continuous_chooser(self) -> Record:
        return self._widening(self.settings.uniform_share, self.settings.deviation)


@dataclass
class _ActionWidening(Record):
    sampler: Sampler
    tree: Tree
    path: SearchPath
    rng: Rng
    ranking: Ranking
    factor: float
    exponent: float
    uniform_share: float
    deviation: float
    starts_uniformly: bool

    def choose(self, node: int) -> int:
        tree, count = self.tree, self.tree.edge_count[node]
        wanted = may_widen(count, tree.node_visits[node], self.factor, self.exponent)
        if wanted and tree.has_room_for_edges(1):
            action = self.path.actions[0]
            if count == 0:
                self.ranking.start(node)
                self.sampler.draw_first_action(
                    self.path.state, self.starts_uniformly, self.rng, action
                )
            elif self.rng.random() < self.uniform_share or not self.draw_near_best(node, action):
                self.sampler.draw_uniform_action(self.path.state, self.rng, action)
            self.ranking.add(node, tree.add_edge(node, self.path.actions, 1))
        return self.ranking.take(node) if tree.edge_count[node] else NONE

    def adopt(self, node: int, was_bare: bool) -> int:
        """An edge for the path's action, which another thread has tried, or NONE."""
        if not self.tree.has_room_for_edges(1):
            return NONE
        if self.tree.edge_count[node] == 0:
            self.ranking.start(node)
        edge = self.tree.add_edge(node, self.path.actions, 1)
        self.ranking.add(node, edge)
        return edge

    def rank_anew(self, node: int) -> None:
        self.ranking.renewal_due[node] = 0

    def draw_near_best(self, node: int, action: Floats) -> bool:
        """Rejection sampling from a Gaussian, which narrows as draws miss the cell."""
        sampler, best = self.sampler, self.best_edge(node)
        centre, deviation = self.tree.action(best, 0), self.deviation
        copy_into(action, centre)
        for _ in range(_CELL_DRAWS):
            for axis in range(sampler.continuous_size):
                low, high = sampler.action_low[axis], sampler.action_high[axis]
                drawn = self.rng.normal(centre[axis], deviation * (high - low))
                action[axis] = min(max(drawn, low), high)
            if self.is_in_cell(node, best, action) and sampler.is_legal(self.path.state, action):
                return True
            deviation *= 0.8
        return False

    def best_edge(self, node: int) -> int:
        tree = self.tree
        best = edge = tree.first_edge[node]
        while edge != NONE:
            if tree.edge_value[edge] > tree.edge_value[best]:
                best = edge
            edge = tree.next_edge[edge]
        return best

    def is_in_cell(self, node: int, owner: int, action: Floats) -> bool:
        tree, sampler = self.tree, self.sampler
        distance = sampler.action_distance(action, tree.action(owner, 0))
        edge = tree.first_edge[node]
        while edge != NONE:
            other = tree.action(edge, 0)
            competes = sampler.option_count == 0 or other[-1] == action[-1]
            if competes and sampler.action_distance(action, other) < distance:
                return False
            edge = tree.next_edge[edge]
        return distance > 0.0
