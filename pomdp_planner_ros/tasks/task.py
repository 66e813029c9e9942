"""The task contract: a problem, the readings it needs, and how its actions become commands."""

import functools
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.budget import Budget
from ..core.errors import ErrorCode, InputError, PlannerError
from ..core.model import Model
from ..core.particles import Particles
from ..core.planner import CostReport
from ..core.rng import Rng
from ..core.settings import Settings
from ..geometry.grid import OccupancyGrid
from ..geometry.poses import Pose
from .errands import Errands
from .guard import Guard, feeding_the_guard
from .marks import Mark
from .records import Command, Goal, Reading

Target = tuple[float, float, float]  # x, y, z in the map frame


class TwistLimits(NamedTuple):
    speed: float
    turn_rate: float
    acceleration: float
    turn_acceleration: float


class Forecast(NamedTuple):
    """The belief that is expected once so many more steps of a macro-action are done."""

    steps: int
    belief: Particles


class Progress(NamedTuple):
    route: list[Pose]  # from the robot to its goal
    distance_left: float  # m along that route
    poses_left: int  # of the goal's own: its via points and its target


def _noting_begun(begin: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(begin)
    def wrapped(task: "Task", *arguments: Any, **named: Any) -> None:
        begin(task, *arguments, **named)
        task.is_begun = True

    return wrapped


class Task(ABC):
    """Keeps the belief. `sense` may be called from one thread while a mission runs on another."""

    settings_type: ClassVar[type[Settings]] = Settings
    model_type: ClassVar[type[Model]] = Model
    readings: tuple[type, ...] = ()  # the kinds of reading that it takes
    streams: tuple[type, ...] = ()  # those that must keep coming while the robot moves
    sensor_grace: ClassVar[float] = 0.0  # s that the node waits, stopped, for one that timed out
    default_solver: ClassVar[str | None] = None  # for a user who names none
    dives: ClassVar[bool] = False  # if so, `come_up` brings it up
    takes_target: ClassVar[bool] = False  # if so, a pose on goal_pose starts a goal
    takes_risk_budget: ClassVar[bool] = False  # if so, `model_for` may be given one
    keeps_risk_budget: ClassVar[bool] = False  # by itself, and so with any solver
    trace_width: float = 0.015  # m, of the lines that RViz draws for macro-actions
    twist_limits: TwistLimits | None = None  # to which the node holds its commands
    # A `Scenario`, its class or its `module:name`, with which `evaluate` and `demo` run the task.
    scenario: ClassVar[Any] = None
    guard: Guard | None = None  # is given every reading, and may slow every twist
    errands: Errands | None = None  # a base that has them is offered under Nav2's names too
    control_period: float | None = None  # s: the longest slice of a twist that a robot is given
    replan_period: float | None = None  # s: if set, revise and plan on the move this often
    # For the node: a kind of reading or command of the task's own -> topic, type, converter.
    topics: ClassVar[Mapping[type, tuple[str, str, Callable[..., Any]]]] = {}

    model: Model  # `begin` and `revise` may replace it with another of the same kind
    collapses: int = 0  # times that no particle explained a reading
    is_begun: bool = False  # whether its user has called `begin`; if not, a mission does

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        # Overrides need not call `super()`, so what must always happen is wrapped round them.
        for name, wrap in (("sense", feeding_the_guard), ("begin", _noting_begun)):
            owner = next(base for base in cls.__mro__ if name in vars(base))
            if owner is cls or not issubclass(owner, Task):
                setattr(cls, name, wrap(getattr(cls, name)))

    def __init__(self, settings: Any, rng: Rng) -> None:
        self.settings = settings
        self.rng = rng

    @classmethod
    def _settings_of_form(cls, form: str) -> dict[str, Any]:
        """Those that give the form of the problem which a stored policy names."""
        return {}

    def begin(self, model: Model) -> None:
        """Start a mission with a model that `model_for` made."""
        self.model, self.is_begun = model, True

    def model_for_goal(self, goal: Goal) -> Model:
        """As `model_for`. Override it to take a heading or via points. Called from any thread."""
        unmet = {
            "yaw": goal.yaw is not None,
            "via points": goal.via,
            "risk": goal.risk is not None and not self.takes_risk_budget,
        }
        for name, is_unmet in unmet.items():
            if is_unmet:
                raise InputError(ErrorCode.INVALID_GOAL, f"this task takes no {name} in a goal")
        target: Any = goal.target
        takes_risk = len(inspect.signature(self.model_for).parameters) > 1
        return self.model_for(target, goal.risk) if takes_risk else self.model_for(target)

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        """The model for reaching a target, or the settings' goal if it is None.

        A bad target raises a named error. The task itself does not change.
        """
        if target is not None:
            raise InputError(ErrorCode.INVALID_GOAL, "this task takes no target")
        return self.model

    @abstractmethod
    def sense(self, reading: Reading) -> None:
        """Update the belief."""

    @abstractmethod
    def belief(self) -> Particles:
        """The belief now. Raises NO_BELIEF or BELIEF_LOST when there is none to act on."""

    def belief_for(self, model: Model) -> Particles:
        """The belief as it would be if a mission began now with a model that `model_for` made."""
        return self.belief()

    @abstractmethod
    def command(self, action: Floats) -> Command | Iterator[Command]:
        """What the robot must do to carry out a primitive action.

        To steer by feedback, yield commands: each is asked for once the last is done.
        """

    @abstractmethod
    def is_done(self) -> bool:
        """Asked before each decision, and changes nothing. A failure raises a named error."""

    def may_continue(self, actions: Floats, done: int) -> bool:
        """Whether to go on with a macro-action of which `done` steps are done, or to replan."""
        return True

    def forecast(self, actions: Floats, done: int, seconds: float) -> Forecast | None:
        """Asked before each step. With a forecast, the next decision is planned on the move.

        Give one when about `seconds` of the macro-action are left. It ends where the forecast does.
        """
        return None

    def budget_for(self, allowed: Budget) -> Budget:
        """For the next search, which may need less than it is allowed."""
        return allowed

    def revise(self) -> None:  # noqa: B027
        """Before a decision: replace `model` if the world has proved different.

        It is asked at rest. With a `replan_period` it is also asked on the move, and then the
        node asks from the search's thread, while the old plan runs on.
        """

    def rest(self) -> Command | Iterator[Command] | None:
        """What the robot must do to be as the belief has it, when there is no forecast."""
        return None

    def recover(self, error: PlannerError) -> Command | Iterator[Command] | None:
        """What the robot must do for a mission to go on after this error, if anything helps."""
        return None

    def after_failure(self, error: PlannerError) -> Iterator[Command] | None:
        """What leaves the robot safe once a mission has ended with this error, or was canceled.

        It is carried out although the mission is canceled, and although sensors are silent.
        """
        return None

    def come_up(self, anywhere: bool = False) -> Iterator[Command]:
        """For a task that `dives`: come up where that is safe, or at once. It needs no belief."""
        raise InputError(ErrorCode.INVALID_GOAL, "this task's robot does not dive")

    def advisories(self) -> list[str]:
        """What the operator should know, though the mission goes on. Asked for from any thread."""
        return []

    def last_observation(self) -> Floats | None:
        """What followed the last action, as the model would observe it, if the task can tell."""
        return None

    def risk(self, actions: Floats) -> float:
        """The chance that a macro-action fails, or NaN if the task cannot tell."""
        return math.nan

    def risk_report(self, model: Model) -> CostReport | None:
        """For a task that keeps a risk budget by itself: what it expects, and what is left."""
        return None

    def can_keep_budget(self, model: Model) -> bool:
        """False if the task knows that no plan does, which a solver's noisy estimate may miss."""
        return True

    def progress(self) -> Progress | None:
        """How far the goal still is, if the task can tell."""
        return None

    def pose(self, belief: Particles) -> Pose | None:
        """For a mobile base: its likeliest pose on the map. States then begin with x, y, yaw."""
        return None

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        """For a mobile base: the poses through which a macro-action should take it."""
        return []

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        """For RViz: a line for each macro-action, as rows of x, y or of x, y, z."""
        return [np.reshape(self.path(belief, actions), (-1, 3))[:, :2] for actions in choices]

    def marks(self) -> list[Mark]:
        """For RViz: hazards, contacts and the like. Asked for from any thread."""
        return []

    def shown_map(self) -> OccupancyGrid | None:
        """For RViz."""
        return None
