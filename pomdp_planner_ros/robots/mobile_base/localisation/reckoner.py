"""Dead reckoning: odometry, corrected by its bias, the IMU and scan matching. It needs no map."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, Trail, between, compose, transformed
from ....tasks.records import Odometry
from ..perception.displacement import View, checked, compile_displacement
from ..perception.movers import SHOWN, Movers
from ..perception.scan_matching import LEAST_OVERLAP, Match, compile_matching, match_scan
from ..perception.skew import Skew
from ..perception.surroundings import Surroundings
from ..perception.sweep import TELLING_RETURNS, Sweep
from ..settings import NavigationSettings
from .calibration import Calibration
from .odometer import has_jumped

_LEAST_SPREAD = 0.01  # m and rad by which even standing wheels may be wrong
_PUSHED = 0.03, 0.02  # m and rad by which a scan must move a base whose wheels stand
_USUAL_PERIOD = 0.1  # s between scans that have no stamps
_HOLD, _SAME_CLOCK = 10.0, 1.0  # s
_DISPLACED_AFTER = 5  # scans in a row that clash with the past; a jolt gives fewer


class Reckoning(NamedTuple):
    """As of the last scan. The reckoned frame is smooth, and drifts less than odometry's."""

    pose: Pose
    odometry: Pose
    obstacles: Floats  # rows of x, y
    movers: Floats = np.zeros((0, SHOWN))  # a track in each row
    seconds: float = 0.0  # by the odometry's clock

    def at(self, odometry: Pose) -> Pose:
        return compose(self.pose, between(self.odometry, odometry))


class Reckoner:
    """One thread feeds it. Any other may call `hold`, `doubt_the_unseen` and `doubt_all`."""

    def __init__(self, settings: NavigationSettings, footprint: Footprint) -> None:
        self.surroundings = Surroundings(footprint, settings.lidar_noise)
        self.movers = Movers(self.surroundings)
        self.tracks_movers = True
        self.calibration, self.skew = Calibration(), Skew()
        self.reckoning = Reckoning((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), np.zeros((0, 2)))
        self.odometry: Odometry | None = None
        self.resets = 0  # times that the odometry has jumped
        self.match = Match(self.reckoning.pose, 1.0, False)  # of the last scan
        self.is_displaced = False  # whether it was the last of several to clash with the past
        self.is_broken = False  # whether it was that, or had nothing in common with the past
        self._last_view: View | None = None  # of the last scan that was marked
        self._clashes = 0
        self._noise = settings.odometry_noise
        self._scanned_at = self._held_for = 0.0
        self._doubts_the_unseen = self._doubts_all = self._saw_much = False
        compile_matching(self.surroundings)
        compile_displacement(self.surroundings)

    def hold(self) -> None:
        """For a while nothing established fades: a detour must not forget its own cause."""
        self._held_for = _HOLD

    def doubt_the_unseen(self) -> None:
        self._doubts_the_unseen = True

    def doubt_all(self) -> None:
        self._doubts_all = True

    def forget(self) -> None:
        self.surroundings.forget()
        self.movers.forget()
        self._last_view, self._clashes = None, 0
        self.reckoning = Reckoning(*self.reckoning[:2], np.zeros((0, 2)))

    def add_odometry(self, now: Odometry) -> None:
        last, self.odometry = self.odometry, now
        if last is None:
            self.reckoning = self.reckoning._replace(odometry=now.pose)
        elif has_jumped(last, now):
            # A driver that restarts counts from zero again. The scans tell if the robot moved.
            self.reckoning = self.reckoning._replace(
                pose=self.reckoning.at(last.pose), odometry=now.pose
            )
            self.resets += 1

    def add_heading(self, yaw: float) -> None:
        if not math.isfinite(yaw):
            raise ValueError("the heading is NaN or infinite")
        if self.odometry is not None:
            self.calibration.add_heading(yaw, self.odometry.pose[2])

    def add_scan(self, sweep: Sweep, taken_at: Pose, trail: Trail) -> Sweep:
        """Returns the sweep without its skew, and without those who walk."""
        before, counted = self.reckoning.pose, between(self.reckoning.odometry, taken_at)
        guess, distance = (
            compose(before, self.calibration.corrected(counted)),
            math.hypot(*counted[:2]),
        )
        slip, veer = (self._noise * math.sqrt(distance + k * abs(counted[2])) for k in (0.1, 1))
        spread = slip + _LEAST_SPREAD, veer + _LEAST_SPREAD
        sweep = self.skew.straightened(sweep, taken_at, trail)
        now = self._stamp_of(sweep)
        seconds = min(max(now - self._scanned_at, 0.0), _HOLD) if now else _USUAL_PERIOD
        fixed = sweep.without(self.movers.expected(guess, sweep.returns, seconds))
        self._take_up(match_scan(self.surroundings, fixed.returns, guess, spread), fixed, guess)
        pose, _, is_firm, _ = self.match
        ahead, left, turn = between(guess, pose)
        if distance + abs(counted[2]) < 1e-4 and all(
            np.less((math.hypot(ahead, left), abs(turn)), _PUSHED)
        ):
            pose = guess
        self.calibration.learn(counted, between(before, pose), is_firm)
        if not self._clashes:
            fixed, self._scanned_at = self._mark(pose, sweep, seconds), now
        seen = self.surroundings.obstacles(), self.movers.shown()
        stamp = self._scanned_at if self.odometry and self.odometry.seconds else 0.0
        self.reckoning = Reckoning(pose, taken_at, *seen, stamp)
        return fixed

    def _stamp_of(self, sweep: Sweep) -> float:
        """The scan's own, unless that is by another clock."""
        latest, own = self.odometry.seconds if self.odometry else 0.0, sweep.scan.seconds
        return own if own and (not latest or abs(own - latest) < _SAME_CLOCK) else latest

    def _take_up(self, first: Match, sweep: Sweep, guess: Pose) -> None:
        """A scan that clashes with the past is not believed, unless that lasts."""
        last = self._last_view
        match = checked(self.surroundings, last, sweep, first) if last else first
        self.match = match or Match(guess, first.overlap, False)
        self._clashes = 0 if match else self._clashes + 1
        self.is_displaced = self._clashes == _DISPLACED_AFTER
        if self.is_displaced:
            self.forget()
        sees_much = len(sweep.returns) >= max(TELLING_RETURNS, sweep.beams / 3)  # no mere passer-by
        is_all_new = self.match.overlap < LEAST_OVERLAP and sees_much and self._saw_much
        self.is_broken, self._saw_much = is_all_new or self.is_displaced, sees_much

    def _mark(self, pose: Pose, sweep: Sweep, seconds: float) -> Sweep:
        self._held_for -= seconds
        if self._doubts_the_unseen:
            self._doubts_the_unseen = False
            self.surroundings.forget_unseen(pose)
        if self._doubts_all:  # only now, so that this scan was still matched against it
            self._doubts_all = False
            self.surroundings.forget()
        beams, points = sweep.beams_from(pose), transformed(pose, sweep.returns)
        is_moving = np.zeros(len(points), bool)
        if self.tracks_movers:
            is_moving = self.movers.take(points, beams, abs(sweep.scan.angle_increment), seconds)
        self.surroundings.take(pose, beams, points[~is_moving], seconds, self._held_for > 0)
        self._last_view = View(pose, sweep)
        return sweep.without(is_moving)
