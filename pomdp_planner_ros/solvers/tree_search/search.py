"""What every tree search does round its simulations: set-up, the budget and the decision."""

import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from ...core.arrays import Floats
from ...core.budget import Budget, spend
from ...core.errors import ErrorCode, PlannerError
from ...core.kernel import kernel, precompile
from ...core.model import Model
from ...core.particles import Particles
from ...core.planner import ActionValue, Decision, Planner
from ...core.record import Record
from ...core.rng import Rng
from ...core.sampler import Sampler
from ...core.settings import Settings, setting
from ...core.tabular_model import TabularModel
from .pruning import prune
from .regrets import Regrets
from .tree import NONE, Tree

_CROWDED = 0.5  # a search starts with at most this share of the memory in use
_MOST_CANDIDATES = 100


@dataclass(frozen=True)
class TreeSettings(Settings):
    depth: int = setting(20, "Primitive steps to look ahead", at_least=1, at_most=100_000)
    leaf_values: bool = setting(True, "Use the model's leaf values, if it has any, not rollouts")
    memory: float = setting(
        128.0, "Size at which the tree stops growing", "MB", at_least=0.01, at_most=32_000
    )


class Trail(Record):
    """One simulation's way down the tree, kept for the backup, and its working arrays."""

    def __init__(self, model: Model, depth: int) -> None:
        self.nodes = np.zeros(depth + 1, np.int64)
        self.edges = np.zeros(depth, np.int64)
        self.rewards = np.zeros(depth)
        self.state = np.zeros(model.state_size)
        self.next_state = np.zeros(model.state_size)
        self.actions = np.zeros((model.max_macro_length, model.actions.size))
        self.observations = np.zeros((model.max_macro_length, model.observation_size))


class TreeSearch(Planner):
    """A subclass supplies `_simulate` and `_policy`, and ends its `__init__` with `_compile`."""

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        by_regret = isinstance(model, TabularModel) and self.settings.leaf_values
        self._regrets = Regrets(cast(TabularModel, model)) if by_regret else None
        searched = self._regrets.model if self._regrets else model
        self._sampler = Sampler(searched, self.settings.leaf_values)
        self._tree = Tree(model, self.settings.memory, *self._typical_node())
        self._trail = Trail(model, self.settings.depth)
        self._root = NONE
        self._next_root = NONE  # set by a solver that reuses a subtree

    @abstractmethod
    def _typical_node(self) -> tuple[int, int]:
        """How many edges and particles come with a node, on average."""

    @abstractmethod
    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        """Run `count` simulations from `_root`, starting in states drawn from the belief."""

    @abstractmethod
    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        """The root edges' probabilities, the index of the one to take, and the root's value."""

    def _compile(self) -> None:
        precompile(_new_root, self._tree)
        self._simulate(np.zeros((1, self.model.state_size)), np.ones(1), 0)

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        started = time.perf_counter()
        self._check_belief(belief)
        baseline = self._regrets.baseline(belief) if self._regrets else 0.0
        if self._regrets and self._regrets.recharge(belief):
            self._next_root = NONE
        self._take_root()
        reused_visits = int(self._tree.node_visits[self._root])
        simulate = partial(self._simulate, belief.states, np.cumsum(belief.weights))
        try:
            with self._sampler.naming_faults():
                simulations = spend(budget, simulate, canceled, spent=time.perf_counter() - started)
        except BaseException:
            self._root = NONE  # a simulation that was cut short leaves the tree unfit for reuse
            raise
        candidates, chosen, value = self._read_root(baseline)
        statistics = {
            "nodes": self._tree.node_count(),
            "memory_share": self._tree.fullness(),
            "reused_visits": reused_visits,
        }
        seconds = time.perf_counter() - started
        return Decision(chosen.actions, value, candidates, simulations, seconds, statistics)

    def _take_root(self) -> None:
        tree = self._tree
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
                np.array([tree.action(edge, step) for step in range(tree.edge_length[edge])]),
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
