"""ADVT (Hoerger, Kurniawati, Kroese and Ye): adaptive discretisation using Voronoi trees.

docs/advt.md lists where this departs from the paper, and why.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError
from ...core.model import Model, provides
from ...core.rng import Rng
from ...core.settings import setting
from ...jit.record import Record
from ...sampling.sampler import Sampler
from ...sampling.survey import has_continuous_observations
from .cells import Cells, RectangularCells
from .exchange import ACTION_NEWS
from .ranking import Ranking
from .search import SearchPath
from .stores import NONE
from .tree import Tree
from .ucb_search import UcbSearch, WideningSettings, backup_setting, contrast_setting
from .voronoi_cells import EuclideanCells, MetricCells

_LEGAL_DRAWS = 100


@dataclass(frozen=True)
class AdvtSettings(WideningSettings):
    backup: str = backup_setting("bellman")
    widen_by_contrast: bool = contrast_setting(True)
    lipschitz: float | None = setting(
        None,
        "L: the bonus of a cell as wide as the space; unset, the UCB constant",
        "reward",
        at_least=0,
        search=(0.005, 2),
    )
    refinement: float = setting(
        20.0, "C_r: a cell splits once C_r visits reach 1 / diameter^2", above=0, search=(0.1, 100)
    )
    cells: str = setting("voronoi", "The shape of cells", choices=("voronoi", "rectangles"))
    boundary_points: int = setting(
        10, "Points from which a cell's diameter is estimated", at_least=2, at_most=1000
    )
    walk_steps: int = setting(10, "Steps of hit-and-run", at_least=1, at_most=1000)
    observations: str = setting(
        "auto",
        "Branch on observations by the model's radius, or by widening with weighted particles;"
        " auto widens continuous ones that have a likelihood and no radius",
        choices=("auto", "bins", "widening"),
    )


class Advt(UcbSearch[AdvtSettings]):
    name = "advt"
    settings_type = AdvtSettings
    _paper_settings = MappingProxyType({"backup": "bellman", "reuse": True, "observations": "bins"})

    @classmethod
    def check(cls, model: Model, settings: Mapping[str, Any] | None = None) -> AdvtSettings:
        chosen = super().check(model, settings)
        if chosen.observations == "widening" and not provides(model, "log_likelihood"):
            raise InputError(
                ErrorCode.INCOMPATIBLE_SOLVER,
                "solver.observations=widening needs log_likelihood,"
                f" which {type(model).__name__} lacks",
            )
        return chosen

    def _observation_widening(self) -> WideningSettings | None:
        sampler, asked = self._sampler, self.settings.observations
        if asked == "auto" and sampler.has_likelihood and not sampler.observation_radius:
            return self.settings if self._observations_are_continuous else None
        return self.settings if asked == "widening" else None

    @cached_property
    def _observations_are_continuous(self) -> bool:
        return has_continuous_observations(self._sampler)

    def _continuous_chooser(self) -> Record:
        settings = self.settings
        parts = (self._sampler, self._tree, self.rng)
        if settings.cells == "rectangles":
            cells: Cells = RectangularCells(*parts)
        else:
            kind = MetricCells if provides(self.model, "action_distance") else EuclideanCells
            cells = kind(*parts, settings.boundary_points, settings.walk_steps)
        ranking = Ranking(self._tree, self._backups, settings.lipschitz)
        rules = settings.refinement, settings.paper
        slab = self._thread_index, settings.threads
        return _Refiner(*parts, self._path, ranking, cells, *rules, *slab)


@dataclass
class _Refiner(Record):
    sampler: Sampler
    tree: Tree
    rng: Rng
    path: SearchPath
    ranking: Ranking
    cells: Cells
    refinement: float
    starts_uniformly: bool
    thread_index: int
    threads: int

    def choose(self, node: int) -> int:
        """Equation 2, whose bounds `Ranking` keeps in order.

        A cell is refined when its node is next reached, which most never are.
        """
        if self.tree.edge_count[node] == 0 and not self.expand(node):
            return NONE
        if self.ranking.taken[node] != NONE:
            self.refine(node, self.ranking.taken[node])
        return self.ranking.take(node)

    def expand(self, node: int) -> bool:
        """One cell for each option, or a single one. False if the tree is full."""
        sampler, actions, state = self.sampler, self.path.actions, self.path.state
        options = max(sampler.option_count, 1)
        if not self.tree.has_room_for_edges(options):
            return False
        self.ranking.start(node)
        sampler.draw_first_action(state, self.starts_uniformly, self.rng, actions[0])
        for option in range(options):
            if sampler.option_count:
                actions[0, -1] = option
            if self.make_legal(actions[0]):
                self.add_root_cell(node)
        return self.tree.edge_count[node] > 0

    def add_root_cell(self, node: int) -> int:
        edge = self.tree.add_edge(node, self.path.actions, 1)
        self.cells.make_root(node, edge)
        self.ranking.add(node, edge)
        return edge

    def adopt(self, node: int, was_bare: bool) -> int:
        """An edge for the path's action, which another thread has tried, or NONE."""
        tree, cells, action = self.tree, self.cells, self.path.actions[0]
        if not tree.has_room_for_edges(1):
            return NONE
        if tree.edge_count[node] == 0:
            self.ranking.start(node)
        owner = cells.owner(node, action) if tree.edge_count[node] else NONE
        if owner == NONE:
            return self.add_root_cell(node) if was_bare else NONE
        cells.open(owner)
        return self.split_open_cell(node, owner) if cells.can_split() else NONE

    def rank_anew(self, node: int) -> None:
        self.ranking.renewal_due[node] = 0

    def make_legal(self, action: Floats) -> bool:
        """Redraw the continuous part of an action until it is legal, or give up."""
        sampler = self.sampler
        for _ in range(_LEGAL_DRAWS):
            if sampler.is_legal(self.path.state, action):
                return True
            sampler.draw_continuous_part(self.rng, action)
        return False

    def refine(self, node: int, edge: int) -> None:
        """Algorithm 4, repeated while the old action's cell still passes the test."""
        tree, cells, sizes, actions = self.tree, self.cells, self.ranking.size, self.path.actions
        is_measured = sizes[edge] > 0.0
        if cells.free_axes == 0 or (is_measured and not self.needs_refinement(edge)):
            return
        cells.open(edge)
        if not is_measured:  # its bound was infinite until now, so it needed no size
            sizes[edge] = 1.0 if cells.is_whole(edge) else cells.diameter()
        while self.needs_refinement(edge) and cells.can_split() and tree.has_room_for_edges(1):
            if self.is_left_to_others(node, edge) or not self.draw_in_open_cell(actions[0]):
                return
            self.split_open_cell(node, edge)

    def is_left_to_others(self, node: int, edge: int) -> bool:
        """Each thread surveys one slab of the root's actions, and hears of the best in the rest."""
        if node != self.path.nodes[0] or self.tree.edge_visits[edge] >= ACTION_NEWS:
            return False
        gap = self.cells.gap_to_slab(self.thread_index, self.threads)
        return gap > self.ranking.size[edge] / 2

    def split_open_cell(self, node: int, edge: int) -> int:
        """Between `edge` and a new one for the path's action."""
        new_edge = self.tree.add_edge(node, self.path.actions, 1)
        self.cells.split(edge, new_edge)
        self.ranking.add(node, new_edge)
        self.ranking.size[edge] = self.cells.diameter()
        return new_edge

    def draw_in_open_cell(self, action: Floats) -> bool:
        """False if it found no legal action, in which case the next visit tries again."""
        self.cells.propose(action)
        if self.sampler.is_legal(self.path.state, action):
            return True
        self.cells.draw(action)
        return self.sampler.is_legal(self.path.state, action)

    def needs_refinement(self, edge: int) -> bool:
        """Equation 3."""
        return self.refinement * self.tree.edge_visits[edge] * self.ranking.size[edge] ** 2 >= 1.0
