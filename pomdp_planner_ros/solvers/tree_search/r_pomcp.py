"""R-POMCP, the ROP-RAS3 paper's baseline: POMCP over a fixed draw of macro-actions at each node."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core.arrays import Floats
from ...core.rng import Rng
from ...core.settings import added_setting, setting
from ...jit.kernel import kernel
from ...sampling.sampler import Sampler
from ...sampling.survey import reward_span
from .backups import Backups
from .macro_walk import PAIRED, PAPER_SETTINGS, MacroSearch, MacroSettings, MacroWalk, shared_hints
from .search import SearchPath
from .stores import NONE
from .tree import Tree
from .ucb_search import exploration_setting, trusted_best


@dataclass(frozen=True)
class RPomcpSettings(MacroSettings):
    actions: int = setting(
        9, "Macro-actions drawn for a node", at_least=1, at_most=10_000, search=(2, 40)
    )
    exploration: float | None = exploration_setting()
    paired: bool = added_setting(False, PAIRED, search=True)


class RPomcp(MacroSearch[RPomcpSettings]):
    name = "r-pomcp"
    settings_type = RPomcpSettings
    _paper_settings = PAPER_SETTINGS | {"actions": 8}  # as many as ROP-RAS3 widens to

    def _set_up(self) -> None:
        self._search = _Search(self._sampler, self._tree, self._path, self.rng, self.settings)

    @classmethod
    def _own_hints(cls, by_solver: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
        """To be a fair opponent, it also has those of ROP-RAS3's that it understands."""
        return shared_hints(cls, by_solver)

    def _typical_node(self) -> tuple[int, int]:
        return 3, 0

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        return trusted_best(self._tree, edges)


class _Search(MacroWalk):
    def __init__(
        self, sampler: Sampler, tree: Tree, path: SearchPath, rng: Rng, settings: RPomcpSettings
    ) -> None:
        super().__init__(sampler, tree, path, rng, settings, settings.paired)
        self.draws = settings.actions
        # A macro-action's discount depends on its length, so it is folded into the reward.
        self.backups = Backups(tree, 1.0, False, settings.exploration, reward_span(sampler))

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        for _ in range(count):
            if self.tree.edge_count[root] == 0:
                self.sample_root(states, cumulative_weights)
                self.expand(root, self.sample, True)
            edge = self.choose_edge(root)
            self.begin(edge, states, cumulative_weights)
            self.simulate(root, edge)

    def expand(self, node: int, sample: Floats, is_root: bool) -> None:
        for _ in range(self.draws):
            self.draw_edge(node, sample, is_root)

    def simulate(self, node: int, edge: int) -> None:
        """Go down to a new node, a terminal state or the depth, and back up."""
        tree, path = self.tree, self.path
        level, steps, terminal = 0, 0, False
        while edge != NONE:
            path.nodes[level], path.edges[level] = node, edge
            path.rewards[level], terminal = self.execute(edge)
            level, steps = level + 1, steps + tree.edge_length[edge]
            node = NONE if terminal or steps >= self.depth else self.choose_child(edge)
            if node == NONE or tree.particle_count[node] == 0:
                break
            if tree.edge_count[node] == 0:
                self.expand(node, self.recent_particles(node), False)
            edge = self.choose_edge(node)
        if node != NONE:
            tree.add_particle(node, path.state, 1.0)
        self.back_up(level, 0.0 if terminal else self.estimate(steps))

    def choose_edge(self, node: int) -> int:
        tree, best, best_score = self.tree, NONE, -math.inf
        growth, edge = math.sqrt(math.log(max(tree.node_visits[node], 1))), tree.first_edge[node]
        while edge != NONE:
            if tree.edge_visits[edge] == 0:
                return edge
            bonus = self.backups.exploration(edge) * growth / math.sqrt(tree.edge_visits[edge])
            if tree.edge_value[edge] + bonus > best_score:
                best, best_score = edge, tree.edge_value[edge] + bonus
            edge = tree.next_edge[edge]
        return best

    def back_up(self, levels: int, value: float) -> None:
        """Each level's reward is made to stand for its return less that of the level below."""
        path, ahead = self.path, value
        for level in range(levels - 1, -1, -1):
            discount = self.sampler.discount ** float(self.tree.edge_length[path.edges[level]])
            path.rewards[level] += (discount - 1.0) * ahead
            ahead += path.rewards[level]
        self.backups.back_up(path, levels, value)
