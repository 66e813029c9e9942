"""The task of a goal model: its actions go out, and an exact filter takes its observations."""

from collections import deque

from ..belief.goal_filter import updated
from ..core.arrays import Floats
from ..core.errors import ErrorCode, PlannerError
from ..core.goal_model import GOAL, Belief, GoalModel, initial_belief_of
from ..core.model import Model
from ..core.particles import Particles
from ..core.rng import Rng
from .records import ModelAction, Outcome, Reading
from .task import Task


class GoalTask(Task):
    """Outcomes wait for the mission's thread, since an update asks the model, which is slow."""

    readings = (Outcome,)
    model: GoalModel

    def __init__(self, model: GoalModel, rng: Rng, settings: object = None) -> None:
        super().__init__(settings, rng)
        self.model, self._belief = model, initial_belief_of(model)
        self._pending: deque[Outcome] = deque()
        self._seen: Floats | None = None
        self._has_arrived = False
        self._failure: PlannerError | None = None

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Outcome):
            self._pending.append(reading)

    def _catch_up(self) -> None:
        while self._pending:
            outcome = self._pending.popleft()
            if self._failure is None and not self._has_arrived:
                self._take(outcome)

    def _take(self, outcome: Outcome) -> None:
        action, seen = int(outcome.action[0]), outcome.observation[0]
        name, self._seen = self.model.actions.names[action], outcome.observation
        if seen == GOAL:
            self._has_arrived = True
        elif outcome.terminal:
            self._failure = PlannerError(ErrorCode.DEAD_END, f"'{name}' led to a dead end")
        elif seen % 1 == 0 and (belief := self._updated(action, int(seen))) is not None:
            self._belief = belief
        else:
            self.collapses += 1
            cause = f"no state of the belief gives observation {seen:g} after '{name}'"
            self._failure = PlannerError(ErrorCode.BELIEF_LOST, cause)

    def _updated(self, action: int, observation: int) -> Belief | None:
        return updated(self.model, self._belief, action, observation)

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise PlannerError(self._failure.code, self._failure.message)

    def belief(self) -> Particles:
        self._raise_failure()
        return self._belief.particles()

    def belief_for(self, model: Model) -> Particles:
        self._catch_up()
        return self.belief()

    def command(self, action: Floats) -> ModelAction:
        return ModelAction(action)

    def is_done(self) -> bool:
        self._catch_up()
        self._raise_failure()
        return self._has_arrived or self.model.is_goal(self._belief)

    def last_observation(self) -> Floats | None:
        self._catch_up()
        return self._seen
