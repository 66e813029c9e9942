"""The one loop: readings -> task -> belief -> solver -> macro-action -> task -> guard -> robot.

The node and the evaluator both run it, each with its own `Robot`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Protocol

from ..core.arrays import Floats
from ..core.budget import Budget
from ..core.errors import ErrorCode, InputError, PlannerError, model_error, setting_error
from ..core.model import Model
from ..core.particles import Particles
from ..core.planner import Decision, Planner
from .performer import Performer
from .records import Command, Goal
from .task import Forecast, Task
from .thinking import Plan, Thinker, Thought


class Robot(Protocol):
    """Carries out commands, and hands its readings to `task.sense` as they come."""

    def perform(self, command: Command) -> None:
        """Return when the command's time is up, without braking, or raise a named error."""

    def interruption(self) -> PlannerError | None:
        """Why the mission must end now, if it must. Also asked during a search."""

    def halt(self) -> None:
        """Stop at once."""


@dataclass
class MissionResult:
    code: ErrorCode = ErrorCode.UNKNOWN
    message: str = ""
    decisions: int = 0
    steps: int = 0
    simulations: int = 0
    planning_seconds: float = 0.0

    @property
    def succeeded(self) -> bool:
        return self.code == ErrorCode.SUCCEEDED


@dataclass
class Mission:
    """`latency` delays each decision by so many seconds of the robot's time."""

    task: Task
    planner: Planner
    robot: Robot
    budget: Budget
    max_steps: int | None = None
    on_decision: Callable[[Particles, Decision], None] | None = None
    thinker: Thinker = field(default_factory=Thinker)
    _: KW_ONLY
    goal: Goal | None = None  # later, the last one that was taken up
    latency: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.latency < math.inf:
            raise setting_error(f"latency must be finite and 0 or more, not {self.latency}")
        self.result = MissionResult()  # so far
        self._lock = threading.Lock()
        self._wanted: Goal | None = None  # given to `redirect`, and not yet taken up
        self._is_canceled = False

    def redirect(self, goal: Goal) -> None:
        """From any thread. The old plan runs on until there is one for this goal."""
        with self._lock:
            self._wanted = _checked(goal)

    def cancel(self) -> None:
        """From any thread. `run` then stops the robot, and returns CANCELED."""
        with self._lock:
            self._is_canceled, self._wanted = True, None

    def run(self) -> MissionResult:
        """Plan and act until the task is done or a named error ends it."""
        result = self.result = MissionResult()
        self._performer = Performer(self.task, self.robot, self._check)
        self._ahead: Thought | None = None  # the next decision, begun while the robot moves
        self._step_seconds = self._decided_at = 0.0
        try:
            self._begin()
            while (remedy := self._pursue()) is not None:
                self._performer.perform(remedy)
            _await_last_command(self.robot)
            result.code, result.message = ErrorCode.SUCCEEDED, "the task is done"
        except PlannerError as error:
            result.code, result.message = error.code, leave_safe(self.task, self.robot, error)
        finally:
            self.robot.halt()
            if self._ahead is not None:
                self._ahead.drop()
            self._is_canceled = False
        return result

    def _pursue(self) -> Command | Iterator[Command] | None:
        """Until the task is done, or knows a remedy for what has gone wrong."""
        try:
            self._rest()
            while not self._is_done():
                self._check_limits()
                self._carry_out(self._decide())
                if self._ahead is None:
                    self._rest()
        except PlannerError as error:
            if (remedy := self.task.recover(error)) is None:
                raise
            self.robot.halt()
            thought, self._ahead = self._ahead, None
            if thought is not None:
                thought.drop()
            return remedy
        return None

    def _begin(self) -> None:
        for name in ("control_period", "replan_period"):
            if (period := getattr(self.task, name)) is not None and not 0 < period < math.inf:
                raise model_error(f"{name} must be None or a time above 0, not {period!r}")
        goal = self._wanted or self.goal
        if goal is not None or not self.task.is_begun:
            self._take_up(goal, self._model_for(goal))

    def _model_for(self, goal: Goal | None) -> Model:
        try:
            if goal is not None and _checked(goal).risk and not self.task.keeps_risk_budget:
                _require_risk_keeper(self.planner)
            return self.task.model_for_goal(goal or Goal())
        except PlannerError:
            self._settle(goal)
            raise

    def _take_up(self, goal: Goal | None, model: Model) -> None:
        self.task.begin(model)
        self.task.is_begun = False  # not by the caller, so the next mission begins it anew
        self._settle(goal)

    def _settle(self, goal: Goal | None) -> None:
        with self._lock:
            self.goal, self._wanted = goal, None if self._wanted is goal else self._wanted

    def _rest(self) -> None:
        self._performer.perform(self.task.rest())

    def _is_done(self) -> bool:
        """It counts only at rest, and only for the newest goal."""
        if self._wanted is not None or not self.task.is_done():
            return False
        if self._ahead is None:
            return True
        self._drop_thought()
        self._rest()
        return self._is_done()

    def _interruption(self) -> PlannerError | None:
        if self._is_canceled:
            return PlannerError(ErrorCode.CANCELED, "the mission was canceled")
        return self.robot.interruption()

    def _check(self) -> None:
        if interruption := self._interruption():
            raise interruption

    def _check_limits(self) -> None:
        self._check()
        # Decisions count too, as a task may refuse every action that it is offered.
        result = self.result
        if self.max_steps is not None and max(result.steps, result.decisions) >= self.max_steps:
            raise PlannerError(ErrorCode.TIMED_OUT, f"not done after {self.max_steps} steps")

    def _think(self, forecast: Particles | None) -> Thought:
        """Begin the next decision: from a forecast on the move, or else from the belief at rest."""
        task, thought = self.task, Thought(self._wanted, self._performer.seconds + self.latency)

        def work() -> Plan:
            if thought.goal is not None:
                model = self._model_for(thought.goal)
            else:
                if forecast is None or task.replan_period:
                    task.revise()
                model = task.model
            if model is not self.planner.model:
                self.planner = self.planner.for_model(model)
            belief = forecast
            if belief is None:
                belief = task.belief() if thought.goal is None else task.belief_for(model)
            return Plan(model, belief, self._search(belief, thought, forecast is None))

        self.thinker.begin(thought, work)
        return thought

    def _search(self, belief: Particles, thought: Thought, is_at_rest: bool) -> Decision:
        begun = time.monotonic()

        def should_stop() -> bool:
            if is_at_rest and self._is_outdated(thought):
                thought.hurried.set()
            return thought.ends_search(begun) or bool(self._interruption())

        decision = self.planner.plan(belief, self.task.budget_for(self.budget), should_stop)
        self.result.simulations += decision.simulations
        self.result.planning_seconds += decision.seconds
        return decision

    def _drop_thought(self) -> None:
        thought, self._ahead = self._ahead, None
        if thought is not None and (error := thought.drop()):
            raise error

    def _decide(self) -> Decision:
        if (thought := self._ahead) is None:
            thought = self._think_at_rest()
        else:
            if self.task.replan_period:
                thought.hurried.set()
            if not (self._performer.has_reached(thought.due) and thought.is_ready()):
                self._rest()
        self._ahead = thought
        self._performer.stand_until(thought.due)
        plan, self._ahead = thought.outcome.result(), None
        self._check()
        if thought.goal is not None:
            self._take_up(thought.goal, plan.model)
        self._decided_at = self._performer.seconds
        self.result.decisions += 1
        if self.on_decision is not None:
            self.on_decision(plan.belief, plan.decision)
        return plan.decision

    def _think_at_rest(self) -> Thought:
        """A goal that comes meanwhile restarts it, but only once, or a stream of them would."""
        thought = self._ahead = self._think(None)
        thought.outcome.result()
        return self._think(None) if self._is_outdated(thought) else thought

    def _is_outdated(self, thought: Thought) -> bool:
        wanted = self._wanted
        return wanted is not None and wanted is not thought.goal

    def _carry_out(self, decision: Decision) -> None:
        actions, done, task = decision.actions, 0, self.task
        while done < len(actions):
            if self._is_canceled:
                self._check()
            if self.result.steps == self.max_steps or not task.may_continue(actions, done):
                self._drop_thought()
                return
            # Read first: a goal that comes during the forecast has had none, and waits one step.
            has_new_goal = self._wanted is not None
            if self._ahead is None and (forecast := self._forecast(actions, done)):
                actions = actions[: done + forecast.steps]
                for action in actions[done:]:
                    self.planner.observe(action, None)
                self._ahead = self._think(forecast.belief)
            if done == len(actions) or (done and self._ahead is None and has_new_goal):
                return
            self._step(actions[done])
            done += 1
        if self._ahead is None and self._plans_blind() and not task.is_done():
            self._ahead = self._think(task.belief())

    def _step(self, action: Floats) -> None:
        self.result.steps += 1
        begun = self._performer.seconds
        self._performer.perform(self.task.command(action))
        self._step_seconds = self._performer.seconds - begun
        if self._ahead is None:
            self.planner.observe(action, self.task.last_observation())

    def _plans_blind(self) -> bool:
        """A task may ask to plan on the move and give no forecasts. The belief now must do."""
        return bool(self.task.replan_period) and type(self.task).forecast is Task.forecast

    def _forecast(self, actions: Floats, done: int) -> Forecast | None:
        """What to plan from, if it is time: a macro-action is cut short when a decision is due."""
        task, step = self.task, self._step_seconds
        lead = max(self.thinker.lead(self.budget), self.latency)
        steps = math.ceil(lead / step - 1e-9) if step else int(lead > 0)
        is_blind = self._plans_blind()
        steps = steps if is_blind else max(steps, 1)
        age = self._performer.seconds - self._decided_at + steps * step
        is_due = self._wanted is not None or age >= (task.replan_period or math.inf) - 1e-9
        if is_blind:
            is_time = (is_due and done + steps > 0) or len(actions) - done <= steps
            return Forecast(steps, task.belief()) if is_time else None
        if is_due:
            return task.forecast(actions[: done + steps], done, max(lead, steps * step))
        return task.forecast(actions, done, lead)


def leave_safe(task: Task, robot: Robot, error: PlannerError) -> str:
    """Do what the task asks for after this error. Returns its message, with how that went.

    A robot that has `wind_down` is told by it to obey in spite of a cancel or of silent sensors.
    """
    if error.code in (ErrorCode.PREEMPTED, ErrorCode.NOT_ACTIVE):
        return error.message
    try:
        if (commands := task.after_failure(error)) is None:
            return error.message
        robot.halt()
        getattr(robot, "wind_down", lambda: None)()
        try:
            Performer(task, robot, lambda: None).perform(commands)
            _await_last_command(robot)
        finally:
            robot.halt()
    except PlannerError as second:
        return f"{error.message}; then it could not be left safe: {second.message}"
    return f"{error.message}; then it was left safe"


def _await_last_command(robot: Robot) -> None:
    """A robot whose controller reports on each command may yet learn that the last one failed."""
    getattr(robot, "await_last_command", lambda: None)()


def _checked(goal: Goal) -> Goal:
    if not isinstance(goal, Goal):
        raise InputError(ErrorCode.INVALID_GOAL, f"a goal must be a Goal(target=...), not {goal!r}")
    return goal


def _require_risk_keeper(planner: Planner) -> None:
    if "costs" not in planner.needs:
        cause = f"{planner.name} cannot keep a goal's risk: use cc-pomcp"
        raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, cause)
    if getattr(planner.settings, "cost_limits", None):
        cause = "the solver's cost_limits would override the goal's risk: leave one of them out"
        raise InputError(ErrorCode.INVALID_GOAL, cause)
