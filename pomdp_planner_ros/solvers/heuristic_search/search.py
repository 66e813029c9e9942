"""What every heuristic search does round its own rule for what to evaluate next."""

import contextlib
import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.budget import Budget
from ...core.errors import ErrorCode, InputError, PlannerError
from ...core.goal_model import Belief, GoalModel, initial_belief_of, naming_faults
from ...core.model import Model
from ...core.particles import Particles
from ...core.planner import ActionValue, Decision, Planner
from ...core.policy import Policy, Solution
from ...core.rng import Rng
from ...core.settings import Settings, paper_setting, setting
from ...core.tabular_model import TabularModel
from .backups import (
    improve,
    make_greedy,
    next_edge,
    policy_nodes,
    q_values,
    remove_traps,
)
from .discounted import DiscountedGoal
from .estimators import (
    ESTIMATORS,
    PublishedSubsample,
    Subsample,
    choose_estimator,
    models_estimator,
)
from .extraction import Extraction, fingerprint
from .follower import Follower
from .graph import BeliefGraph
from .growth import NONE
from .heuristics import Heuristics
from .limits import Limits, OutOfBudgetError
from .queries import Queries
from .store import NODES
from .warm_up import compile_kernels

_FILE_LEVELS = 50
SWEEPS = 12  # between looks at the budget


@dataclass(frozen=True)
class HeuristicSettings(Settings):
    paper: bool = paper_setting()
    inflation: float = setting(
        1.0,
        "Factor on the heuristic, and so on the cost at worst",
        at_least=1,
        at_most=1e6,
        search=(1, 3),
    )
    full_horizon: bool = setting(False, "Check validity only once a whole policy stands")
    belief_levels: int | None = setting(
        None,
        f"Steps to which chances are rounded up; 0 is exact; unset, {_FILE_LEVELS} for a file",
        at_least=0,
        at_most=10**9,
    )
    tolerance: float = setting(1e-10, "Change of a value that counts as none", at_least=1e-14)
    memory: float = setting(2000.0, "Size of the graph at which the search stops", "MB", above=0)
    processes: int = setting(1, "That share a slow model's queries", at_least=1, at_most=256)

    def heuristics_used(self) -> Sequence[float] | None:
        """By the model's numbers, or None for all that it has."""
        return (0,)


@dataclass(frozen=True)
class LazySettings(HeuristicSettings):
    estimator: str | None = setting(
        None,
        "Of an action's cost to go; unset, the last of these that the model supports",
        choices=ESTIMATORS,
    )
    subsample: float = setting(
        0.15, "Share of a belief that is sampled", above=0, at_most=1, search=(0.02, 0.6)
    )

    def is_lazy(self) -> bool:
        return True


class HeuristicSearch(Planner[HeuristicSettings]):
    """Solves ahead with `solve`, or decides step by step with `plan`. Both keep the graph."""

    settings_type: ClassVar[type[Settings]] = HeuristicSettings

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        super().__init__(model, settings, rng)
        self._goal_model = goal_model = _as_goal_model(model)
        self._rewards = goal_model if isinstance(goal_model, DiscountedGoal) else None
        self.iterations = 0
        self._follower: Follower | None = None
        with self._naming_faults():
            self._start = initial_belief_of(goal_model)
            self._restart()
        compile_kernels(self._graph, self.rng, self.settings.paper)

    @classmethod
    def check(cls, model: Model, settings: Mapping[str, Any] | None = None) -> HeuristicSettings:
        chosen = super().check(model, settings)
        goal_model = _as_goal_model(model)
        with naming_faults(model):
            Heuristics(goal_model, initial_belief_of(goal_model), chosen.heuristics_used())
        if isinstance(chosen, LazySettings) and chosen.is_lazy():
            choose_estimator(chosen.estimator, goal_model)
        return chosen

    @classmethod
    def unmet_needs(cls, model: Model | type[Model]) -> list[str]:
        fits = issubclass(
            model if isinstance(model, type) else type(model), GoalModel | TabularModel
        )
        return [] if fits else ["the transitions of a GoalModel or a .pomdp file"]

    def _restart(self) -> None:
        model, chosen = self._goal_model, self.settings
        heuristics = Heuristics(model, self._start, chosen.heuristics_used())
        levels = chosen.belief_levels
        if levels is None:
            levels = _FILE_LEVELS if self._rewards else 0
        queries = Queries(model, self._checkpoint, chosen.processes)
        self._graph = graph = BeliefGraph(
            model, heuristics, levels, chosen.full_horizon, queries, chosen.paper
        )
        graph.inflation = chosen.inflation
        if isinstance(chosen, LazySettings) and chosen.is_lazy():
            sampling = PublishedSubsample if chosen.paper else Subsample
            graph.estimator = (
                sampling(chosen.subsample, model, heuristics, queries, self.rng)
                if (name := choose_estimator(chosen.estimator, model)) == "subsample"
                else models_estimator(name, model, heuristics)
            )
        self._solved: set[int] = set()
        self._is_broken = False

    @abstractmethod
    def _iterate(self, root: int) -> bool:
        """Search a little more. True once `_tips` has found nothing left to do."""

    def _checkpoint(self) -> None:
        self._limits.check()

    def _tips(self, root: int) -> Integers | None:
        """Back up the policy and return its tip nodes, or None if it has converged."""
        store = self._graph.store
        tips, is_settled = improve(store, root, 0, self.settings.tolerance, SWEEPS)
        if len(tips):
            return tips
        if is_settled:
            return None if self._is_valid(root) else tips
        self._idle_rounds += 1
        self._look_for_traps(self._idle_rounds)
        return tips

    def _look_for_traps(self, rounds: int) -> None:
        """Values that keep rising may be a trap's. Looking is slow: only rounds 1, 2, 4... do."""
        if rounds.bit_count() == 1 and self._graph.store.dead_end_cost == math.inf:
            remove_traps(self._graph.store)

    def _is_valid(self, root: int) -> bool:
        """From the start outwards, since an invalid action makes all that follows it moot."""
        graph = self._graph
        nodes = policy_nodes(graph.store, root, 0)[::-1] if graph.queries.has_validity else ()
        best = graph.store.best[:, 0]
        return all(best[node] == NONE or graph.check(node, int(best[node])) for node in nodes)

    def _search(self, root: int, limits: Limits) -> int:
        """The column of values to act on: the anchor's if the search has converged."""
        self._limits, self._idle_rounds = limits, 0
        with contextlib.suppress(OutOfBudgetError):
            while root not in self._solved:
                limits.check()
                if self._iterate(root):
                    self._solved.update(policy_nodes(self._graph.store, root, 0).tolist())
                self.iterations += 1
            return 0
        return self._policy_so_far(root)

    def _policy_so_far(self, root: int) -> int:
        """Bring the best actions of an unfinished search up to date, and return their column."""
        if self.settings.paper:
            make_greedy(self._graph.store, root, 0)
        else:
            improve(self._graph.store, root, 0, self.settings.tolerance, SWEEPS)
        return 0

    @contextlib.contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            with naming_faults(self.model):
                yield
        except BaseException:  # Ctrl-C too
            self._is_broken = True  # a node may lack its value
            raise
        finally:
            if hasattr(self, "_graph"):
                self._graph.queries.copies.close()

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._goal_model, self._start)

    def solve(
        self, budget: Budget | None = None, canceled: Callable[[], bool] | None = None
    ) -> Solution:
        """Search from the initial belief. A later call goes on where this one stopped."""
        started = time.perf_counter()
        with self._naming_faults():
            if self._is_broken:
                self._restart()
            graph, rewards = self._graph, self._rewards
            root = graph.add_root(self._start)
            column = self._search(root, Limits(graph, budget, self.settings.memory, canceled))
            converged, extraction = root in self._solved, Extraction(graph, root, column)
            blind = None
            if rewards and not converged:
                blind = rewards.blind_costs()
                extraction.trim()
            cost, success = extraction.performance(self._start, blind)
            return Solution(
                policy=extraction.policy(self._fingerprint),
                converged=converged,
                expected_cost=cost,
                estimated_cost=float(graph.store.values[root, column]),
                success_chance=success,
                value=rewards.value_of(cost, self._start) if rewards else None,
                statistics=self._statistics(),
                seconds=time.perf_counter() - started,
            )

    def _statistics(self) -> dict[str, int]:
        graph = self._graph
        return {
            "model_queries": graph.queries.slow_count,
            "transition_queries": graph.queries.transition_count,
            "validity_checks": graph.queries.validity_count,
            "evaluations": graph.evaluations,
            "beliefs": int(graph.store.used[NODES]) - 1,
            "iterations": self.iterations,
        }

    def follow(self, policy: Policy) -> None:
        """Let `plan` take its actions from a stored policy for as long as that has any."""
        if policy.fingerprint != self._fingerprint:
            cause = "the policy was made for another problem, or for other settings or seed"
            raise InputError(ErrorCode.INVALID_FILE, cause)
        self._follower = Follower(policy, self._start)

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        started, rewards = time.perf_counter(), self._rewards
        self._check_belief(belief)
        current = rewards.belief_of(belief) if rewards else Belief.of(belief.states, belief.weights)
        if self._follower and (action := self._follower.action_at(current)) is not None:
            only = ActionValue(np.array([[float(action)]]), math.nan, 0, 1.0)
            return Decision(only.actions, math.nan, (only,), 0, time.perf_counter() - started)
        with self._naming_faults():
            if self._is_broken or self._graph.megabytes() > self.settings.memory:
                self._restart()
            before = self._graph.queries.slow_count
            root = self._graph.add_root(current)  # one that the search foresaw has its node already
            action, costs = self._decide(root, budget, canceled)
        values = [rewards.value_of(cost, current) if rewards else -cost for cost in costs.tolist()]
        candidates = tuple(
            ActionValue(np.array([[float(index)]]), value, 0, float(index == action))
            for index, value in enumerate(values)
        )
        statistics = {**self._statistics(), "converged": root in self._solved}
        queries, seconds = self._graph.queries.slow_count - before, time.perf_counter() - started
        return Decision(
            candidates[action].actions, values[action], candidates, queries, seconds, statistics
        )

    def _decide(
        self, root: int, budget: Budget, canceled: Callable[[], bool] | None
    ) -> tuple[int, Floats]:
        graph, store = self._graph, self._graph.store
        if store.is_goal[root]:
            raise PlannerError(ErrorCode.NO_PROGRESS, "the belief is a goal already")
        limits = Limits(graph, budget, self.settings.memory, canceled)
        column = self._search(root, limits)
        limits.is_lenient = True  # whatever the budget, an action is evaluated before it is taken
        graph.unfinished.discard(root)  # but no more of them than that needs
        try:
            column = self._deciding_column(root, column)
            graph.settle(root, column)
            while next_edge(store, root, column) != NONE:
                if graph.check(root, action := int(store.best[root, column])):
                    return action, q_values(store, root)[:, column]
                graph.settle(root, column)
        except OutOfBudgetError:  # canceled, so that nobody acts on this
            return max(int(store.best[root, column]), 0), np.full(store.action_count, math.nan)
        raise PlannerError(ErrorCode.DEAD_END, "every policy from here risks a dead end")

    def _deciding_column(self, root: int, column: int) -> int:
        """The one whose Q values choose the action at the root of the policy in `column`."""
        return column

    def observe(self, action: Floats, observation: Floats | None) -> None:
        if self._follower:
            seen = None if observation is None else int(observation[0])
            self._follower.advance(int(action[0]), seen)


def _as_goal_model(model: Model) -> GoalModel:
    if isinstance(model, TabularModel):
        return DiscountedGoal(model)
    assert isinstance(model, GoalModel)
    return model
