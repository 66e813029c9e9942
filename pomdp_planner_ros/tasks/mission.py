"""The one loop: readings -> task -> belief -> solver -> macro-action -> task -> command.

The node and the evaluator both run it, each with its own `Robot`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

from ..core.budget import Budget
from ..core.errors import ErrorCode, PlannerError
from ..core.particles import Particles
from ..core.planner import Decision, Planner
from .records import Command
from .task import Task
from .thinking import Thinker, Thought


class Robot(Protocol):
    """Carries out commands, and hands its readings to the task as they come."""

    def perform(self, command: Command) -> None:
        """Return when the command is done, or raise the named error that cut it short."""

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
    task: Task
    planner: Planner
    robot: Robot
    budget: Budget
    max_steps: int | None = None
    on_decision: Callable[[Particles, Decision], None] | None = None
    thinker: Thinker = field(default_factory=Thinker)

    def run(self) -> MissionResult:
        """Plan and act until the task is done or a named error ends it."""
        result = self._result = MissionResult()
        self._ahead: Thought | None = None  # the next decision, begun while the robot moves
        try:
            self._perform(self.task.rest())
            while not self._is_done():
                self._check_limits()
                self._carry_out(self._decide())
                if self._ahead is None:
                    self._perform(self.task.rest())
            result.code, result.message = ErrorCode.SUCCEEDED, "the task is done"
        except PlannerError as error:
            result.code, result.message = error.code, error.message
        finally:
            self.robot.halt()
            self._drop_thought()
        return result

    def _is_done(self) -> bool:
        """It counts only at rest."""
        is_done = self.task.is_done()
        if is_done and self._ahead is not None:
            self._drop_thought()
            self._perform(self.task.rest())
            return self.task.is_done()
        return is_done

    def _check_limits(self) -> None:
        if interruption := self.robot.interruption():
            raise interruption
        # Decisions count too, as a task may refuse every action that it is offered.
        result = self._result
        if self.max_steps is not None and max(result.steps, result.decisions) >= self.max_steps:
            raise PlannerError(ErrorCode.TIMED_OUT, f"not done after {self.max_steps} steps")

    def _think(self, belief: Particles) -> Thought:
        def plan(is_dropped: Callable[[], bool]) -> Decision:
            decision = self.planner.plan(
                belief, self.budget, lambda: is_dropped() or bool(self.robot.interruption())
            )
            self._result.simulations += decision.simulations
            self._result.planning_seconds += decision.seconds
            return decision

        return self.thinker.begin(belief, plan)

    def _drop_thought(self) -> None:
        thought, self._ahead = self._ahead, None
        if thought is not None:
            thought.drop()

    def _decide(self) -> Decision:
        if self._ahead is None:
            self.task.revise()
            if self.task.model is not self.planner.model:
                self.planner = self.planner.for_model(self.task.model)
            self._ahead = self._think(self.task.belief())
        elif not self._ahead.is_ready():
            self._perform(self.task.rest())
        thought, self._ahead = self._ahead, None
        decision = thought.decision()
        if interruption := self.robot.interruption():
            raise interruption
        self._result.decisions += 1
        if self.on_decision is not None:
            self.on_decision(thought.belief, decision)
        return decision

    def _carry_out(self, decision: Decision) -> None:
        actions, done, task = decision.actions, 0, self.task
        while done < len(actions):
            if self._result.steps == self.max_steps or not task.may_continue(actions, done):
                self._drop_thought()
                return
            if self._ahead is None and (
                forecast := task.forecast(actions, done, self.thinker.lead(self.budget))
            ):
                actions = actions[: done + forecast.steps]
                for action in actions[done:]:
                    self.planner.observe(action, None)
                self._ahead = self._think(forecast.belief)
            self._result.steps += 1
            self._perform(task.command(actions[done]))
            if self._ahead is None:
                self.planner.observe(actions[done], task.last_observation())
            done += 1

    def _perform(self, commands: Command | Iterator[Command] | None) -> None:
        for command in commands if isinstance(commands, Iterator) else [commands]:
            if command is not None:
                self.robot.perform(command)
