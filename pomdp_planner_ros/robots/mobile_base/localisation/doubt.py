"""When the belief over poses may be acted on, and when to search the whole map for a better one.

Clutter alone never unseats a pose. It takes a break in the scans, as when the robot is carried
off, or beams that go through the map's walls for metres on end.
"""

import enum
import math

from ....core.errors import ErrorCode, PlannerError
from .localiser import Recovery
from .scan_fit import Verdict

# Shares of a scan.
_LEAST_FIT, _PROVES_NOTHING, GOOD_FIT, _RIVAL_FIT, _SURE_FIT = 0.5, 0.6, 0.7, 0.8, 0.9
_FOUND_GAIN, _RECOVERED_GAIN = 0.2, 0.35  # by which a place elsewhere, or nearby, must fit better
_LOST_AFTER = 5  # scans in a row that nothing explains
_RETRY_EVERY = 5  # scans; looking for a lost pose is costly
_RECOVER_EVERY, _NEAR, _FAR = 1.5, 0.3, 1.0  # m of poor fits, and m in which to look
_MISPLACED = 1.5  # m by which a given start may be mended; beyond that it is no clue
_SOME_CROSSING, _MOSTLY_CROSSING = 0.15, 0.55  # a rack that is gone gives the latter only briefly
_SOME_OUTRUN, _OUTRUN_FOR, _OUTRUN_RETRY = 0.1, 4, 30  # a share; scans in a row; scans
_SETTLED = 3.0  # m after which a given start that nothing has contradicted holds
_CHALLENGED, _UNSEATED = 3.0, 8.0  # m of contradiction: to look for a rival, and to give up
_TENURE = 20.0  # m of good fits with no break, after which no rival is looked for
_JOLT_OVERLAP, _JOLT_DROP = 0.6, 0.3  # shares of a scan
_SUSPECT_FOR, _POOR_FIT = 10.0, 0.25  # m after a jolt in which so poor a fit starts a search
_WIDE, _WIDE_FOR, _WIDE_RETRY = 0.7, 6.0, 0.2  # m: of deviation; it is kept in mind; between tries
_UNSUPPORTED = 0.2  # what a metre among unmapped walls alone counts for
_PROOF, _LONGEST_PROOF = 1.0, 16.0  # m of sure fits that a place found by search needs
_PROBATION = 10.0  # m of fits before it counts as borne out
_HELP = "publish an initial pose, or drive the robot a little by hand"


class Unplaced(PlannerError):
    """There is no pose to act on, but driving may bring one."""


class _Standing(enum.Enum):
    GIVEN = enum.auto()  # someone's word, which no scan has borne out yet
    FOUND = enum.auto()  # by a search or after a break, and borne out for a short way
    HELD = enum.auto()  # borne out, and tracked without a break since
    SHAKEN = enum.auto()  # it must fit the map, or is lost


class Doubt:
    def __init__(self, has_start: bool) -> None:
        self.misfits = 0 if has_start else _LOST_AFTER - 1  # in a row
        self._standing = _Standing.GIVEN if has_start else _Standing.SHAKEN
        self._was_trusted = has_start
        self.refutations = 0  # times that a pose in question has proved wrong
        self.is_adrift = False  # carried off, with no map to find itself on
        self.is_partial = False  # found by a search that had too many places to hold them all
        self.has_rival = False  # a place elsewhere that fits better so far
        self._recovery_due = 0.0
        self._driven = self._strain = self._proof_due = self._probation = self._tenure = 0.0
        self._challenged_at, self._proof = _CHALLENGED, _PROOF
        self._is_contradicted = self._is_jolted = False
        self._outruns = 0  # scans in a row
        self._overlap, self._last_fit = 1.0, 0.0
        self._suspect_until = self._search_due = 0.0  # m driven
        self._widest = self._wide_until = self._wide_due = 0.0  # m of deviation; m driven

    @property
    def is_lost(self) -> bool:
        return self.misfits >= _LOST_AFTER

    @property
    def is_in_question(self) -> bool:
        """It is acted on, but may yet prove wrong."""
        is_suspect = self._driven < self._suspect_until
        return is_suspect or self._probation > 0 or self.misfits > 0 or self._strain > 0

    @property
    def wants_every_scan(self) -> bool:
        """Otherwise scans count only after motion."""
        return self.misfits > 0

    def skips_scan(self) -> bool:
        """Once it is lost, the filter tries only now and then."""
        skips = self.is_lost and (self.misfits + 1) % _RETRY_EVERY != 0
        self.misfits += skips
        return skips

    def note_break(self) -> None:
        """One corridor is much like another, so a pose that still fits goes on probation."""
        self._standing, self._probation = _Standing.SHAKEN, max(self._probation, _PROBATION / 2)

    def note_overlap(self, overlap: float) -> None:
        """Of a scan with those before it. With little, the robot may have been carried off."""
        self._tenure *= overlap >= _LEAST_FIT
        self._overlap = min(self._overlap, overlap)  # at rest, no scan is judged

    def note_spread(self, deviation: float) -> None:
        """A wide belief may settle on the first thing in sight, and take it for another."""
        if deviation >= _WIDE:
            self._widest = max(deviation, self._widest * (self._driven < self._wide_until))
            self._wide_until = self._driven + _WIDE_FOR

    def recoveries(self, verdict: Verdict, may_search: bool) -> list[Recovery]:
        """Where round the belief it is time to look for a pose that fits better."""
        return self._recoveries_nearby(verdict, may_search) + self._second_thoughts(verdict)

    def _second_thoughts(self, verdict: Verdict) -> list[Recovery]:
        """As widely as the belief was spread just now, if scans speak against where it settled."""
        is_objected_to = max(verdict.crossing, verdict.outrun) >= _SOME_OUTRUN
        if not (is_objected_to and self._wide_due <= self._driven < self._wide_until):
            return []
        self._wide_due = self._driven + _WIDE_RETRY
        least_fit = max(_SURE_FIT, verdict.fit + _SOME_OUTRUN / 2)
        return [Recovery(self._widest, _FAR / 5, least_fit)]

    def _recoveries_nearby(self, verdict: Verdict, may_search: bool) -> list[Recovery]:
        self._outruns = self._outruns + 1 if verdict.outrun >= _SOME_OUTRUN else 0
        if self._outruns % _OUTRUN_RETRY == _OUTRUN_FOR and not self.misfits:
            least_fit = max(_SURE_FIT, verdict.fit + _SOME_OUTRUN / 2)
            return [Recovery(_NEAR, _NEAR / 5, least_fit, _FAR)]
        if verdict.fit >= _LEAST_FIT:
            self._recovery_due = self._driven + _RECOVER_EVERY
            return []
        is_due = self._driven >= self._recovery_due
        if self._standing is _Standing.GIVEN and (is_due or self.misfits):
            least_fit = min(_RIVAL_FIT, max(verdict.fit, 0.3) + _RECOVERED_GAIN)
            found = [Recovery(one, one / 2, least_fit, _MISPLACED) for one in (_NEAR, _FAR)]
        elif self._standing is _Standing.SHAKEN or self.misfits:
            # Beyond a shove, the nearest place that fits is no likelier than any that looks alike.
            furthest = _MISPLACED if may_search else math.inf
            found = [Recovery(one, one / 2, _RIVAL_FIT, furthest) for one in (_NEAR, _FAR)]
        elif is_due and verdict.crossing >= _SOME_CROSSING and self._strain > _CHALLENGED / 2:
            found = [Recovery(_NEAR, _NEAR / 5, _RIVAL_FIT, _FAR)]
            found += [Recovery(_FAR, _FAR / 5, _SURE_FIT)] * (self._strain > _CHALLENGED)
        else:
            return []
        self._recovery_due = self._driven + _RECOVER_EVERY
        return found

    def note(self, verdict: Verdict, distance: float, coverage: float) -> None:
        """A scan after so many metres, of whose beams this share gave returns."""
        if self._standing is not _Standing.HELD and coverage > 0.5:
            verdict = verdict.strict()  # a held pose may be looking out over the map's open rim
        self._driven += distance
        self._is_contradicted = verdict.is_contradiction or verdict.crossing > _MOSTLY_CROSSING
        self._note_jolt(verdict.fit)
        self._note_strain(verdict, distance, coverage)
        if self._is_misfit(verdict, coverage):
            self.misfits += 1
            self.refutations += self.misfits == _LOST_AFTER
            is_found = self._standing is _Standing.FOUND
            if self.misfits == _LOST_AFTER and (is_found or self._proof_due):
                self._unseat()
            return
        self.misfits = 0
        if self._proof_due:
            worth = min((verdict.fit - _PROVES_NOTHING) / (_SURE_FIT - _PROVES_NOTHING), 1.0)
            self._proof_due = min(max(self._proof_due - worth * distance, 0.0), self._proof)
        is_unheard = verdict.fit < GOOD_FIT and self._driven < _SETTLED
        if not self._proof_due and not (self._standing is _Standing.GIVEN and is_unheard):
            self._probation = max(self._probation - distance * (verdict.fit >= _LEAST_FIT), 0.0)
            self._standing = _Standing.FOUND if self._probation else _Standing.HELD
            self._was_trusted = True
            self._tenure += distance * (verdict.fit >= GOOD_FIT)
            if not self._probation:
                self._proof = max(self._proof - distance / 4, _PROOF)

    def _note_jolt(self, fit: float) -> None:
        """Carried from one corridor to another, it sees no break, but the map suddenly fits ill."""
        has_dropped = self._last_fit >= max(_RIVAL_FIT, fit + _JOLT_DROP)
        self._is_jolted = has_dropped and self._overlap < _JOLT_OVERLAP
        if self._is_jolted:
            self._suspect_until = self._driven + _SUSPECT_FOR
        self._overlap, self._last_fit = 1.0, fit

    def _note_strain(self, verdict: Verdict, distance: float, coverage: float) -> None:
        if self._is_contradicted:
            self._strain += distance
        elif verdict.fit >= _LEAST_FIT:
            self._strain = max(self._strain - 2 * distance, 0.0)
            self._challenged_at = min(self._challenged_at, self._strain + _CHALLENGED)
        elif verdict.on_walls < 0.25 and coverage > 0.5:
            self._strain += _UNSUPPORTED * distance
        if self._strain >= _UNSEATED:
            self._unseat()

    def _unseat(self) -> None:
        """Each pose that proves wrong makes the next one prove itself for longer."""
        self._proof_due = self._proof = min(2 * self._proof, _LONGEST_PROOF)
        self._standing, self._strain, self._challenged_at = _Standing.SHAKEN, 0.0, _CHALLENGED
        self._tenure, self.refutations = 0.0, self.refutations + 1

    def _is_misfit(self, verdict: Verdict, coverage: float) -> bool:
        if self._standing is _Standing.SHAKEN:
            return verdict.fit < _LEAST_FIT
        if self._standing is _Standing.FOUND:
            return verdict.is_contradiction or (verdict.on_walls < 0.4 and coverage > 0.5)
        is_hemmed_in = coverage > 0.9 and verdict.on_walls + verdict.uncharted < 0.1
        return self._standing is _Standing.GIVEN and (verdict.is_contradiction or is_hemmed_in)

    def fit_to_search_for(self, verdict: Verdict) -> float | None:
        """What a place elsewhere must fit, if it is time to search the map."""
        if self.is_lost:
            # A start that is merely hemmed in may well be right, and another room merely alike.
            has_cause = self._standing is not _Standing.GIVEN or self._is_contradicted
            is_time = has_cause and self.misfits % _RETRY_EVERY == 0
            return max(GOOD_FIT, verdict.fit + _FOUND_GAIN) if is_time else None
        # A pose that has long been right does not turn wrong by itself, but a room does change.
        is_open_to_rivals = self._is_contradicted and self._tenure < _TENURE
        if is_open_to_rivals and self._strain >= self._challenged_at:
            self._challenged_at = self._strain + 1.0
            return _RIVAL_FIT
        # Clutter may explain why a start fits ill, but so may a mistake of whoever gave it.
        is_unproven = self._standing is _Standing.GIVEN
        is_suspect = verdict.fit < _POOR_FIT and self._driven < self._suspect_until
        if (is_unproven or is_suspect or self._is_jolted) and self._driven >= self._search_due:
            self._search_due = self._driven + 1.0
            return _SURE_FIT
        return None

    def note_found(self, fit: float, is_complete: bool) -> None:
        """Rival places are no bar to trust, so long as the belief holds them all."""
        if not self.is_lost:
            self._unseat()
        is_sure = is_complete and fit >= _SURE_FIT and self._proof == _PROOF
        self.misfits, self._strain, self._proof_due = 0, 0.0, 0.0 if is_sure else self._proof
        self._standing, self._probation = _Standing.SHAKEN, _PROBATION
        self._was_trusted |= is_sure
        self._suspect_until, self.is_partial = 0.0, not is_complete

    def note_all_found(self, fit: float) -> None:
        """A later search has had few enough places to hold them all."""
        self.is_partial = False
        self._proof_due = max(self._proof_due, _PROOF * (fit < _SURE_FIT))

    @property
    def is_unproven(self) -> bool:
        return self._proof_due > 0

    @property
    def holds_every_place(self) -> bool:
        return not (self.is_lost or self.is_partial or self.has_rival)

    @property
    def may_be_elsewhere(self) -> bool:
        return self.is_partial and self._probation > 0

    def objection(self) -> PlannerError | None:
        code = ErrorCode.BELIEF_LOST if self._was_trusted else ErrorCode.NO_BELIEF
        if self.is_adrift:
            cause = "the robot was moved, and has no map to tell where to: publish an initial pose"
            return PlannerError(code, cause)
        if self.is_lost:
            return Unplaced(code, f"the scans do not fit the map here: {_HELP}")
        if self._proof_due:
            return Unplaced(code, f"the pose found on the map is not yet sure: {_HELP}")
        return None

    @property
    def is_strained(self) -> bool:
        """Too contradicted to claim a goal from, though not yet given up."""
        return self.has_rival or (self._is_contradicted and self._strain > _CHALLENGED / 2)
