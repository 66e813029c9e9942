"""The planner contract, which is the same for every solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar, Generic, TypeVar, cast

from .arrays import Floats
from .budget import Budget
from .errors import ErrorCode, InputError
from .goal_model import GoalModel, writes
from .model import Model, check_declarations, provides
from .particles import Particles
from .rng import Rng
from .settings import Settings
from .tabular_model import TabularModel

SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True, eq=False)
class ActionValue:
    """One choice at the root of the search."""

    actions: Floats  # a row for each primitive action
    value: float
    visits: int
    probability: float  # under the solver's policy


@dataclass(frozen=True, eq=False)
class CostReport:
    """What a solver that keeps a budget expects. Each array has a number for each cost."""

    expected: Floats  # from this belief on, under the solver's policy
    budget: Floats  # what was left to spend
    prices: Floats  # Lagrange multipliers: the reward that one more unit of budget would add
    kept: bool  # False if no policy was found within the budget, so that the least costly is taken


@dataclass(frozen=True, eq=False)
class Decision:
    """What to do next, and what the search learnt."""

    actions: Floats  # a row for each primitive action: one row unless it is a macro-action
    value: float  # of the belief; NaN from a solver that estimates none
    candidates: tuple[ActionValue, ...]
    simulations: int
    seconds: float
    statistics: Mapping[str, float] = field(default_factory=dict)
    costs: CostReport | None = None


class Planner(ABC, Generic[SettingsT]):
    """A solver set up for one model. Making one compiles all that `plan` will run.

    A subclass of `Planner[MySettings]` has its `settings` checked by a type checker.
    """

    name: ClassVar[str]
    settings_type: ClassVar[type[Settings]] = Settings
    # Optional methods of the model that the solver calls, and "discrete actions" if it lists them.
    needs: ClassVar[tuple[str, ...]] = ()
    # What `solver.paper` puts in place of the defaults and of the model's `solver_hints`.
    _paper_settings: ClassVar[Mapping[str, Any]] = MappingProxyType({})

    def __init__(
        self, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
    ) -> None:
        self.settings: SettingsT = self.check(model, settings)
        self.model, self._given = model, settings
        self.rng = rng or Rng()

    @classmethod
    def check(cls, model: Model, settings: Mapping[str, Any] | None = None) -> SettingsT:
        """The settings that the solver would use: those given, over the model's hints.

        It raises what making the planner would for a model or a setting that does not fit. It
        compiles nothing and takes no step, so it cannot find a fault inside the model's methods.
        """
        check_declarations(model)
        if missing := cls.unmet_needs(model):
            raise InputError(
                ErrorCode.INCOMPATIBLE_SOLVER,
                f"{cls.name} needs {' and '.join(missing)}, which {type(model).__name__} lacks",
            )
        given = settings or {}
        published = cls._paper_settings if cls._is_paper_form(model, given) else {}
        chosen = {**published, **cls._suggestions(model, given), **given}
        return cast(SettingsT, cls.settings_type.from_mapping(chosen, "solver."))

    def for_model(self, model: Model) -> "Planner[SettingsT]":
        """The same solver with the same settings."""
        return type(self)(model, self._given, self.rng)

    @classmethod
    def _suggestions(cls, model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the model's hints that hold."""
        hints = cls._own_hints(model.solver_hints)
        if cls._is_paper_form(model, given):
            kept = {name: hint for name, hint in hints.items() if name not in cls._paper_settings}
            hints = {**kept, **cls._own_hints(model.paper_hints)}
        return {name: hint for name, hint in hints.items() if name not in given}

    @classmethod
    def _is_paper_form(cls, model: Model, given: Mapping[str, Any]) -> bool:
        return str({**cls._own_hints(model.solver_hints), **given}.get("paper")).lower() == "true"

    @classmethod
    def _own_hints(cls, by_solver: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
        return by_solver.get(cls.name, {})

    @classmethod
    def unmet_needs(cls, model: Model | type[Model]) -> list[str]:
        """A model's class will do, if it declares its actions."""
        kind = model if isinstance(model, type) else type(model)
        # A sampled run follows one state, and so cannot tell when a belief is a goal.
        if issubclass(kind, GoalModel) and (
            not writes(kind, "goal_states") or getattr(model, "hypothesis_cost", None) is not None
        ):
            return ["goal_states"]
        return [
            need
            for need in cls.needs
            if not (model.actions.names if need == "discrete actions" else provides(model, need))
        ]

    @abstractmethod
    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        """Decide within the budget. Once `canceled()` is true, return the best so far."""

    def observe(self, action: Floats, observation: Floats | None) -> None:
        """Learn of a primitive action that was done and what was seen (None if unknown).

        A solver that can reuse its work does so at the next `plan`. By default nothing is kept.
        """

    def _check_belief(self, belief: Particles) -> None:
        if belief.states.shape[1] != self.model.state_size:
            raise InputError(
                ErrorCode.NO_BELIEF,
                f"the belief's states hold {belief.states.shape[1]} numbers,"
                f" but {type(self.model).__name__}.state_size is {self.model.state_size}",
            )
        if isinstance(self.model, TabularModel):
            self.model.indices(belief)  # compiled code would use them unchecked
