"""What every tree search does round its simulations: set-up, the budget and the decision."""

import copy
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.budget import Budget, spend
from ...core.errors import ErrorCode, PlannerError, setting_error
from ...core.model import Model
from ...core.particles import Particles
from ...core.planner import ActionValue, Decision, Planner
from ...core.rng import Rng
from ...core.settings import Settings, setting
from ...jit.kernel import kernel, precompile
from ...jit.record import Record
from ...jit.twins import Twin
from ...sampling.sampler import Sampler
from .pruning import prune
from .shaping import shaping_for
from .stores import NONE
from .threads import Canceled, Columns, pool_edges, precompile_pooling, spend_together
from .tree import Tree

_CROWDED = 0.5  # a search starts with at most this share of the memory in use
_MOST_CANDIDATES = 100


@dataclass(frozen=True)
class TreeSettings(Settings):
    depth: int = setting(
        20, "Primitive steps to look ahead", at_least=1, at_most=100_000, search=(2, 40)
    )
    leaf_values: bool = setting(True, "Use the model's leaf values, if it has any, not rollouts")
    memory: float = setting(
        128.0, "Size at which the tree stops growing", "MB", at_least=0.01, at_most=32_000
    )
    threads: int = setting(
        1, "Cores that share a decision, and the memory", at_least=1, at_most=256
    )


TreeSettingsT = TypeVar("TreeSettingsT", bound=TreeSettings)


class SearchPath(Record):
    """One simulation's way down the tree, kept for the backup, and its working arrays."""

    def __init__(self, model: Model, depth: int) -> None:
        self.nodes = np.zeros(depth + 1, np.int64)
        self.edges = np.zeros(depth, np.int64)
        self.rewards = np.zeros(depth)
        self.state = np.zeros(model.state_size)
        self.next_state = np.zeros(model.state_size)
        self.actions = np.zeros((model.max_macro_length, model.actions.size))
        self.observations = np.zeros((model.max_macro_length, model.observation_size))


class TreeSearch(Planner[TreeSettingsT]):
    """A subclass supplies the abstract methods, and needs no `__init__` of its own."""

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._helpers: list[Any] = []  # copies of this planner, one for each further thread
        self._thread_index = 0
        self._build()
        self._twins = [Twin(self.model) for _ in range(1, self.settings.threads)]
        self._helpers = [
            self._make_helper(twin.record, index) for index, twin in enumerate(self._twins, 1)
        ]
        # Kept between decisions, since a new thread takes milliseconds to get a core.
        self._threads = ThreadPoolExecutor(self.settings.threads, "search")
        if self._helpers:
            self._compile_sharing()

    def _build(self) -> None:
        model, chosen = self.model, self.settings
        may_shape = chosen.leaf_values and not getattr(chosen, "paper", False)
        self._shaping = shaping_for(model, may_shape)
        self._sampler = Sampler(self._shaping.model, chosen.leaf_values, rolls_out=True)
        self._tree = Tree(model, max(chosen.memory / chosen.threads, 0.01), *self._typical_node())
        self._path = SearchPath(model, chosen.depth)
        self._root = NONE
        self._next_root = NONE  # set by a solver that reuses a subtree
        self._set_up()
        self._compile()

    def _make_helper(self, model: Model, thread_index: int) -> "TreeSearch":
        helper = copy.copy(self)
        helper.model, helper.rng, helper._thread_index = model, self.rng.split(), thread_index
        helper._build()
        return helper

    @classmethod
    def check(cls, model: Model, settings: Mapping[str, Any] | None = None) -> TreeSettingsT:
        chosen = super().check(model, settings)
        if chosen.threads > 1 and not model.compiled:
            cause = f"{type(model).__name__} is not compiled, so its threads could only take turns"
            raise setting_error(f"solver.threads must be 1: {cause}")
        return chosen

    @abstractmethod
    def _set_up(self) -> None:
        """Make the solver's own parts, once the sampler, the tree and the path exist."""

    @abstractmethod
    def _typical_node(self) -> tuple[int, int]:
        """How many edges and particles come with a node, on average."""

    @abstractmethod
    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        """Run `count` simulations from `_root`, starting in states drawn from the belief."""

    @abstractmethod
    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        """The root edges' probabilities, the index of the one to take, and the root's value."""

    def _root_columns(self) -> Columns:
        """What `_policy` reads of the root's edges, for threads to pool."""
        return [self._tree.edge_value], [self._tree.edge_visits, self._tree.squared_errors]

    def _agree_with(self, lead: Any) -> None:
        """Before a search, on each thread's planner: take over what must be the same for all."""

    def _compile(self) -> None:
        precompile(_new_root, self._tree)
        self._simulate(np.zeros((1, self.model.state_size)), np.ones(1), 0)

    def _compile_sharing(self) -> None:
        """What `_search_together` runs."""
        precompile_pooling(self._tree)

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        started = time.perf_counter()
        self._check_belief(belief)
        team = [self, *self._helpers]
        for twin in self._twins:
            twin.refresh()
        for member in team:
            member._agree_with(self)
            member._take_root(belief)
        reused_visits = int(self._tree.node_visits[self._root])
        try:
            if self._helpers:
                simulations = self._search_together(belief, started, budget, canceled)
            else:
                simulations = self._spend(self._simulator(belief), started, budget, canceled)
        except BaseException:
            for member in team:
                member._root = NONE  # a simulation that was cut short leaves a tree unfit for reuse
            raise
        candidates, chosen, value = self._read_root(self._shaping.baseline(belief))
        statistics = {
            "nodes": sum(member._tree.node_count() for member in team),
            "memory_share": max(member._tree.fullness() for member in team),
            "reused_visits": reused_visits,
        }
        seconds = time.perf_counter() - started
        return Decision(chosen.actions, value, candidates, simulations, seconds, statistics)

    def _simulator(self, belief: Particles) -> Callable[[int], None]:
        return partial(self._simulate, belief.states, np.cumsum(belief.weights))

    def _spend(
        self, simulate: Callable[[int], None], started: float, budget: Budget, canceled: Canceled
    ) -> int:
        with self._sampler.naming_faults():
            return spend(budget, simulate, canceled, spent=time.perf_counter() - started)

    def _search_together(
        self, belief: Particles, started: float, budget: Budget, canceled: Canceled
    ) -> int:
        """Leaves what all threads found at this planner's root, and returns their simulations."""
        team = [self, *self._helpers]
        works = [partial(self._spend, one._simulator(belief), started) for one in team]
        simulations = spend_together(works, self._threads, budget, canceled)
        for helper in self._helpers:
            self._pool(helper)
        return simulations

    def _pool(self, helper: "TreeSearch") -> None:
        other = helper._tree
        edges = np.array(other.edges_of(helper._root), np.int64)
        edges = edges[np.argsort(-other.edge_visits[edges], kind="stable")]
        edges = edges[other.edge_visits[edges] > 0]
        edges = edges if self.model.actions.names else edges[:_MOST_CANDIDATES]
        pool_edges(
            self._tree, self._root, self._root_columns(), other, edges, helper._root_columns()
        )

    @property
    def values_are_returns(self) -> bool:
        """If not, the tree holds regrets, as negative values."""
        return self._shaping.keeps_returns

    def last_tree(self) -> tuple[Tree, int]:
        """The tree of the latest decision, and its root, until the next `observe` or `plan`."""
        if self._root == NONE:
            raise PlannerError(ErrorCode.NO_BELIEF, "there is no tree: call plan() first")
        return self._tree, self._root

    def _take_root(self, belief: Particles) -> None:
        tree = self._tree
        if self._shaping.update(belief):
            self._next_root = NONE
        self._root, self._next_root = self._next_root, NONE
        if self._root != NONE and tree.fullness() > _CROWDED:
            self._root = prune(tree, self._root)
        if self._root == NONE or tree.fullness() > _CROWDED:
            tree.clear()
            self._root = _new_root(tree)

    def _read_root(self, baseline: float) -> tuple[tuple[ActionValue, ...], ActionValue, float]:
        tree = self._tree
        edges = [edge for edge in tree.edges_of(self._root) if tree.edge_visits[edge]]
        if not edges:
            raise PlannerError(ErrorCode.NO_PROGRESS, "the model offered no action at this belief")
        probabilities, chosen, value = self._policy(edges)
        # Continuous searches try thousands of actions once, which no caller needs to be told.
        listed = np.argsort(-tree.edge_visits[edges], kind="stable")[:_MOST_CANDIDATES]
        if len(edges) > _MOST_CANDIDATES and not self.model.actions.names:
            listed = np.union1d(listed[:-1], [chosen])
            edges, probabilities = [edges[index] for index in listed], probabilities[listed]
            chosen = int(np.searchsorted(listed, chosen))
        candidates = tuple(
            ActionValue(
                tree.actions_of(edge),
                float(tree.edge_value[edge]) + baseline,
                int(tree.edge_visits[edge]),
                float(probability),
            )
            for edge, probability in zip(edges, probabilities, strict=True)
        )
        return candidates, candidates[chosen], value + baseline


@kernel
def _new_root(tree: Tree) -> int:
    return tree.add_node()
