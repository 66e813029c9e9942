"""The one loop: readings -> task -> belief -> solver -> macro-action -> task -> command.

The node and the evaluator both run it, each with its own `Robot`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from ..core.budget import Budget
from ..core.errors import ErrorCode, PlannerError
from ..core.particles import Particles
from ..core.planner import Decision, Planner
from .records import Command
from .task import Task


class Robot(Protocol):
    """Carries out commands, and hands its readings to the task as they come."""

    def perform(self, command: Command) -> None:
        """Return when the command is done, or raise the named error that cut it short."""

    def interruption(self) -> PlannerError | None:
        """Why the mission must end now, if it must. Also asked during a search."""


@dataclass
class MissionResult:
    code: ErrorCode = ErrorCode.UNKNOWN
    message: str = ""
    decisions: int = 0
    steps: int = 0
    simulations: int = 0
    planning_seconds: float = 0.0


@dataclass
class Mission:
    task: Task
    planner: Planner
    robot: Robot
    budget: Budget
    max_steps: int | None = None
    on_decision: Callable[[Particles, Decision], None] | None = None

    def run(self) -> MissionResult:
        """Plan and act until the task is done or a named error ends it."""
        result = MissionResult()
        try:
            self._perform(self.task.rest())
            while not self.task.is_done():
                self._check_limits(result)
                self._carry_out(self._decide(result), result)
                self._perform(self.task.rest())
            result.code, result.message = ErrorCode.SUCCEEDED, "the task is done"
        except PlannerError as error:
            result.code, result.message = error.code, error.message
        return result

    def _check_limits(self, result: MissionResult) -> None:
        if interruption := self.robot.interruption():
            raise interruption
        # Decisions count too, as a task may refuse every action that it is offered.
        if self.max_steps is not None and max(result.steps, result.decisions) >= self.max_steps:
            raise PlannerError(ErrorCode.TIMED_OUT, f"not done after {self.max_steps} steps")

    def _decide(self, result: MissionResult) -> Decision:
        belief = self.task.belief()
        decision = self.planner.plan(belief, self.budget, lambda: bool(self.robot.interruption()))
        result.simulations += decision.simulations
        result.planning_seconds += decision.seconds
        if interruption := self.robot.interruption():
            raise interruption
        result.decisions += 1
        if self.on_decision is not None:
            self.on_decision(belief, decision)
        return decision

    def _carry_out(self, decision: Decision, result: MissionResult) -> None:
        for done, action in enumerate(decision.actions):
            if result.steps == self.max_steps or not self.task.may_continue(decision.actions, done):
                return
            result.steps += 1
            self._perform(self.task.command(action))
            self.planner.observe(action, self.task.last_observation())

    def _perform(self, commands: Command | Iterator[Command] | None) -> None:
        for command in commands if isinstance(commands, Iterator) else [commands]:
            if command is not None:
                self.robot.perform(command)
