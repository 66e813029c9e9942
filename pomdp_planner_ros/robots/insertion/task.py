"""Carries out the planner's moves, inserts once the socket is found, and recovers if it is not."""

import numpy as np

from ...belief.goal_filter import updated
from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...core.goal_model import Belief
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...tasks.marks import Mark
from ...tasks.records import Joints, Reading, Wrench
from ...tasks.task import Task
from .planning.model import ContactLocalization, cells_of, position_of, start_belief
from .planning.moves import FINISHED, LOST_TOUCH, MOVES, TOUCHED, Move, observation_of
from .planning.parts import POCKET_DEPTH, STEP
from .probe import Acting, Probe
from .settings import InsertionSettings

_WIDENING = 3  # steps to every side, at each recovery
_SHIFT = 0.38  # of a step: a face that lay on the edge between two hypotheses then does not
_HYPOTHESES_SHOWN = 2000
_HOVER = 1.5 * STEP  # above the socket's top, on the way to its mouth


class InsertionTask(Task):
    """A goal begins with the plug facing the socket, above the middle of where it may be."""

    settings_type = InsertionSettings
    scenario = f"{__package__}.simulation.world:InsertionScenario"
    model_type = ContactLocalization
    readings = streams = (Joints, Wrench)
    trace_width = 0.0003
    model: ContactLocalization

    def __init__(self, settings: InsertionSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        self._probe = Probe(settings)
        self.begin(ContactLocalization(settings))

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._belief = self.model.initial_belief()
        self._believed_at = self._probe.place  # the belief is relative to the plug
        self._seen: Floats | None = None
        self._surprise: str | None = None
        self._recoveries, self._has_begun, self._is_inserted = 0, False, False

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Joints | Wrench):
            self._probe.sense(reading)

    def belief(self) -> Particles:
        return self._belief.particles()

    def belief_for(self, model: Model) -> Particles:
        return self.model.initial_belief().particles()

    def is_done(self) -> bool:
        return self._is_inserted

    def last_observation(self) -> Floats | None:
        return self._seen

    def command(self, action: Floats) -> Acting[None]:
        move = MOVES[int(action[0])]
        steps, ending = yield from self._walk(move)
        belief = updated(self.model, self._belief, int(action[0]), observation_of(steps, ending))
        if belief is None:
            self._seen = None
            self._surprise = f"no hypothesis has '{move.name}' end after {2 * steps} mm"
        else:
            self._belief, self._seen = belief, np.array([float(observation_of(steps, ending))])
            self._believed_at = self._probe.place

    def _walk(self, move: Move) -> Acting[tuple[int, int]]:
        probe, force = self._probe, self.settings.contact_force
        for steps in range(move.steps):
            if move.press and (yield from probe.step(STEP * np.array(move.press), force, False)):
                return steps, LOST_TOUCH
            if not (yield from probe.step(STEP * np.array(move.along), force)):
                return steps, TOUCHED
        return move.steps, FINISHED

    def rest(self) -> Acting[None]:
        if not self._has_begun:
            self._has_begun = True
            yield from self._probe.take_over()
            yield from self._start_over()
        while not self._is_inserted and (self._surprise or self.model.is_goal(self._belief)):
            yield from self._recover() if self._surprise else self._insert(self._belief)

    def _start_over(self) -> Acting[None]:
        wider = _WIDENING * self._recoveries
        start = STEP * ((_SHIFT * self._recoveries) % 1 + np.array([0, 0, wider]))
        if not np.array_equal(start, self._probe.place):
            if not (yield from self._probe.travel(start, self.settings.insertion_force)):
                raise PlannerError(ErrorCode.NO_PROGRESS, "the way back to the start is blocked")
            yield from self._probe.tare()
        self._belief, self._surprise = start_belief(self.model.counts + 2 * wider), None
        self._believed_at = self._probe.place

    def _recover(self) -> Acting[None]:
        self.collapses += 1
        if self._recoveries == self.settings.recoveries:
            cause = f"{self._surprise}, after {self._recoveries} fresh starts"
            yield from self._start_over()
            raise PlannerError(ErrorCode.BELIEF_LOST, f"{cause}: is the socket where it should be?")
        self._recoveries += 1
        yield from self._start_over()

    def _insert(self, belief: Belief) -> Acting[None]:
        """The last hypothesis may be left only by elimination, so the fit is checked by touch."""
        probe, force = self._probe, self.settings.insertion_force
        mouth = probe.place - position_of(cells_of(belief.states))[0]
        self._surprise = "the plug did not go into the socket where the last hypothesis put it"
        if not (yield from probe.travel(mouth + np.array([0, 0, _HOVER]), force)):
            return
        beyond = mouth - np.array([0, 0, POCKET_DEPTH + 1.5 * STEP])
        if (yield from probe.travel(beyond, force)) or probe.place[2] > beyond[2] + 3.01 * STEP:
            return
        seat = probe.place
        for side in (2 * STEP, -2 * STEP):
            if (yield from probe.travel(seat + np.array([side, 0, 0]), force)):
                return
        if (yield from probe.travel(seat, force)):
            self._is_inserted, self._surprise = True, None

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        moves, probe = (MOVES[int(one[0, 0])] for one in choices), self._probe
        ends = (probe.place + STEP * move.steps * np.array(move.along) for move in moves)
        return [probe.positions(np.array([probe.place, end])) for end in ends]

    def marks(self) -> list[Mark]:
        """Where the tip would be at the socket's mouth, and where it has been stopped."""
        states, probe = self._belief.states, self._probe
        shown = states[:: 1 + len(states) // _HYPOTHESES_SHOWN]
        mouths = probe.positions(self._believed_at - position_of(cells_of(shown)))
        contacts = np.reshape(list(probe.contacts), (-1, 3))
        return [Mark("belief", mouths, STEP / 2), Mark("contact", contacts, STEP)]
