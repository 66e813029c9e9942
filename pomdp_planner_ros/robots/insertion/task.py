"""Carries out the planner's moves, inserts once the socket is found, and recovers if it is not."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import ErrorCode, PlannerError
from ...core.goal_model import Belief
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...tasks.marks import Mark
from ...tasks.records import Joints, Reading, Wrench
from ...tasks.task import Task
from .acting import Acting
from .planning.model import ContactLocalization, cells_of, position_of, start_belief, states_of
from .planning.moves import MOVES, TOUCHED, Move, observation_of
from .planning.parts import STEP
from .probe import Probe
from .seating import MisfitError, Seating
from .settings import InsertionSettings
from .walking import walk
from .workspace import Workspace

_WIDENING = 3  # steps to every side, at each recovery
_SHIFT = 0.38  # of a step: a face that lay on the edge between two hypotheses then does not
_MOST_DETOURS = 8  # moves in one attempt that did not go as planned
_SIDEWAYS = MOVES[0]
_HYPOTHESES_SHOWN = 2000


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
        self._workspace = Workspace(settings)
        self._probe = Probe(settings, self._workspace)
        self.begin(ContactLocalization(settings))

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._believe(self.model.initial_belief())
        self._seen: Floats | None = None
        self._surprise: str | None = None
        self._recoveries, self._has_begun, self._is_inserted = 0, False, False
        self._detours, self._has_touched = 0, False

    def _believe(self, belief: Belief) -> None:
        self._belief, self._believed_at = belief, self._probe.place  # it is relative to the plug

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

    def advisories(self) -> list[str]:
        return self._workspace.advisories

    def after_failure(self, error: PlannerError) -> Acting[None] | None:
        return self._probe.back_off() if self._probe.may_be_pressing else None

    def command(self, action: Floats) -> Acting[None]:
        if not self._has_begun:  # it was redirected, so the plug is not at the start yet
            return (yield from self.rest())
        planned, cells = MOVES[int(action[0])], cells_of(self._belief.states)
        move = self._above_the_floor(planned, cells)
        lengths, endings = self.model.walks(cells, move)
        # One step further than any hypothesis allows is enough to show that all are wrong.
        cut = move._replace(steps=min(move.steps, lengths.max() + 2))
        self._expect_housing(cells, cells[lengths == lengths.max(), 2].min())
        clear = lengths[endings == TOUCHED].min(initial=move.steps + 1) - 1
        steps, ending = yield from walk(self._probe, cut, clear, self.settings.clearance)
        self._has_touched |= ending == TOUCHED or (move.press is not None and steps > 0)

        fits = (lengths == steps) & (endings == ending)
        is_as_planned = move == planned and fits.any()
        self._seen = np.array([float(observation_of(steps, ending))]) if is_as_planned else None
        self._detours += not is_as_planned
        if self._has_touched and not fits.any():
            # The true place lies between the hypotheses, so it may behave as a neighbour of one.
            cells = self.model.with_neighbours(cells)
            lengths, endings = self.model.walks(cells, cut)
            fits = (lengths == steps) & (endings == ending)
        if fits.any() and self._detours <= _MOST_DETOURS:
            self._believe(Belief.of(states_of(cells[fits] + steps * np.array(move.along))))
        elif self._has_touched:
            self._surprise = f"no hypothesis has '{move.name}' end after {2 * steps} mm"
        else:
            self._surprise = "the plug felt nothing in the box where the socket can be"

    def _above_the_floor(self, move: Move, cells: Integers) -> Move:
        """The plug goes no lower than the pocket can be, nor than the top until it has felt one."""
        if move.along[2] >= 0:
            return move
        if self._has_touched:
            room = cells[:, 2].max() + round(self.settings.pocket_depth / STEP) + 1
        else:
            room = round((self._probe.place[2] - self._lowest_top) / STEP) + 1
        # In the pocket, a wall is felt.
        return move._replace(steps=min(move.steps, int(room))) if room > 0 else _SIDEWAYS

    def _expect_housing(self, cells: Integers, least_height: int) -> None:
        """A top nearer than `least_height` would stop the plug before the arm came close to it."""
        mouths, frame = self._mouths(cells), self._probe.hand.frame
        assert frame is not None
        mouths[:, 2] = mouths[:, 2].clip(max=mouths[cells[:, 2] == least_height, 2][0])
        self._workspace.expect_housing(mouths, *frame)

    def _mouths(self, cells: Integers) -> Floats:
        return self._believed_at - position_of(cells)

    def rest(self) -> Acting[None]:
        if not self._has_begun:
            self._has_begun = True
            self._workspace.forget_housing()
            yield from self._probe.take_over()
            yield from self._start_over()
        while not self._is_inserted and (self._surprise or self.model.is_goal(self._belief)):
            yield from self._recover() if self._surprise else self._insert()

    def _start_over(self) -> Acting[None]:
        wider = _WIDENING * self._recoveries
        start = STEP * ((_SHIFT * self._recoveries) % 1 + np.array([0, 0, wider]))
        if not (yield from self._probe.travel(start, self.settings.insertion_force)):
            raise PlannerError(ErrorCode.NO_PROGRESS, "the way back to the start is blocked")
        yield from self._probe.tare()
        self._believe(start_belief(self.model.counts + 2 * wider))
        self._surprise, self._detours, self._has_touched = None, 0, False
        self._lowest_top = self._mouths(cells_of(self._belief.states))[:, 2].min() - STEP / 2

    def _recover(self) -> Acting[None]:
        self.collapses += 1
        if self._recoveries == self.settings.recoveries:
            cause = f"{self._surprise}, after {self._recoveries} fresh starts"
            yield from self._start_over()
            raise PlannerError(ErrorCode.BELIEF_LOST, f"{cause}: is the socket where it should be?")
        self._recoveries += 1
        yield from self._start_over()

    def _insert(self) -> Acting[None]:
        cells = cells_of(self._belief.states)
        self._expect_housing(cells, cells[0, 2])
        try:
            yield from Seating(self._probe, self.settings, self._mouths(cells)[0]).run()
            self._is_inserted = True
        except MisfitError as misfit:
            self._surprise = str(misfit)

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        moves, probe = (MOVES[int(one[0, 0])] for one in choices), self._probe
        ends = (probe.place + STEP * move.steps * np.array(move.along) for move in moves)
        return [probe.hand.positions(np.array([probe.place, end])) for end in ends]

    def marks(self) -> list[Mark]:
        """Where the tip would be at the socket's mouth, and where it has been stopped."""
        states, probe = self._belief.states, self._probe
        shown = states[:: 1 + len(states) // _HYPOTHESES_SHOWN]
        mouths = probe.hand.positions(self._mouths(cells_of(shown)))
        contacts = np.reshape(list(probe.contacts), (-1, 3))
        return [Mark("belief", mouths, STEP / 2), Mark("contact", contacts, STEP)]
