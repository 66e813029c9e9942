"""Feeds odometry and scans to dead reckoning and the localiser, and gives the belief."""

import copy
import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError, PlannerError
from ....core.particles import Particles
from ....core.rng import Rng
from ....geometry.poses import Pose, between, compose, inverse
from ....tasks.records import SHORT_SIGHT, Odometry, PoseEstimate, Scan
from ..perception.freeze import Freeze
from ..perception.sweep import TELLING_RETURNS, Sweep, sweep_of, thinned_returns
from ..planning.site import Site
from ..settings import NavigationSettings
from . import whereabouts
from .doubt import GOOD_FIT, Doubt, Unplaced
from .leader import Leader
from .localiser import Localiser, compile_localiser, share_of_particles
from .odometer import Odometer
from .reckoner import Reckoner, Reckoning
from .rival import Rival
from .scan_fit import FITTED_RETURNS, ScanFit, Verdict
from .snapshot import Filtered

# Scans from one spot are not independent evidence, so the filter waits for this much motion.
_UPDATE_DISTANCE, _UPDATE_ANGLE = 0.04, 0.08
_FEWEST_RETURNS, _GAP_BEAMS = 5, 24
_UNGUIDED = 3.0  # m without word from another localiser, after which it counts as gone
_MAPLESS_SPREAD, _MAPLESS_PARTICLES = 0.015, 200  # m
_SURELY_SEEN = 0.6  # share of its range within which a LiDAR must show a wall
_MOVING = 0.02  # m/s or rad/s
_TURN_LENGTH = 0.3  # m of driving that bring as much new into view as a radian of turning


class _Snapshot(NamedTuple):
    filtered: Filtered | None
    reckoning: Reckoning
    odometry: Odometry | None
    resets: int
    doubt: Doubt
    unguided: float


class PoseTracker:
    """Readings come in on one thread. Others read its last snapshot, and so never wait for it.

    An `odometer` that is fed sooner keeps the belief up to date while the filter is busy.
    """

    def __init__(
        self, site: Site, settings: NavigationSettings, rng: Rng, odometer: Odometer | None = None
    ) -> None:
        self.reckoner, self._odometer = Reckoner(settings, site.footprint), odometer or Odometer()
        self.collapses = self.searches = 0
        self.relocations = 0  # times that a search of the map has moved the belief
        self.breaks = 0  # scans that had nothing to do with those before
        self.leader: Leader | None = None
        self.freeze = Freeze()
        self._sweep: Sweep | None = None  # the last
        self._is_search_wanted = False
        self._site, self._settings, self._rng = site, settings, rng
        self._lock = threading.Lock()
        self._localiser = Localiser(self._scan_fit(), settings, [], rng)
        self._doubt = Doubt(has_start=False)
        self._rival: Rival | None = None
        self._filtered: Filtered | None = None
        self._odometry_at_scan: Odometry | None = None
        self._filtered_at = self.reckoner.reckoning.pose  # which the localiser has reached
        self._anchor: tuple[int, Pose] | None = None  # a hypothesis, and the reckoned frame by it
        self._is_due = True  # whether the next scan counts even without motion
        self._unguided: float | None = None  # m since another localiser's estimate, if one leads
        self._publish()
        compile_localiser(self._localiser.scan_fit)
        whereabouts.compile_whereabouts(site)

    def _scan_fit(self) -> ScanFit:
        return ScanFit(self._site, self._settings.lidar_noise)

    def use(self, site: Site) -> None:
        with self._lock:
            self._site = site
            self._localiser.scan_fit = self._scan_fit()
            if self._rival:
                self._rival.localiser.scan_fit = self._localiser.scan_fit

    def restart(self, poses: Sequence[Pose], spread: Sequence[float]) -> None:
        if self._settings.mapless:
            if not np.isfinite(poses).all():
                raise InputError(ErrorCode.INVALID_START, f"start {poses[0]} is not finite")
            scatter = self._rng.generator().normal(0, _MAPLESS_SPREAD, (_MAPLESS_PARTICLES // 2, 3))
            starts: list[Floats] = [poses[0] + np.vstack((scatter, -scatter)) * (1, 1, 0)]
        else:
            count = share_of_particles(self._settings.particles, len(poses))
            starts = [self._site.draw_starts(pose, spread, count, self._rng) for pose in poses]
        with self._lock:
            self.reckoner.forget()  # it may have been carried here
        self._begin(starts)

    def follow(self, estimate: PoseEstimate) -> None:
        """From now on the belief is another localiser's, carried along by dead reckoning."""
        self._unguided, self.leader = 0.0, Leader(estimate, self._settings)
        self._begin([self.leader.poses], estimate.odometry)

    def _begin(self, starts: list[Floats], odometry: Pose | None = None) -> None:
        with self._lock:
            reckoning, latest = self.reckoner.reckoning, self.reckoner.odometry
            self._localiser = Localiser(self._localiser.scan_fit, self._settings, starts, self._rng)
            self._filtered_at = reckoning.at(
                odometry or (latest or Odometry(reckoning.odometry)).pose
            )
            self._doubt, self._is_due, self._rival = Doubt(has_start=True), True, None
            self._publish()

    def _publish(self) -> None:
        poses, reckoner = self._localiser.belief, self.reckoner
        if poses is not None and (self._filtered is None or self._filtered.poses is not poses):
            self._filtered = Filtered(poses, self._filtered_at)
        motion = reckoner.reckoning, reckoner.odometry, reckoner.resets
        doubt = copy.copy(self._doubt)
        doubt.has_rival = self._rival is not None
        self._snapshot = _Snapshot(self._filtered, *motion, doubt, self._unguided or 0.0)

    def add_odometry(self, now: Odometry) -> None:
        with self._lock:
            self.reckoner.add_odometry(now)
            if self.reckoner.resets != self._snapshot.resets:
                self._is_due = True
                self._doubt.note_break()
            self._publish()

    def add_scan(self, scan: Scan) -> None:
        if (odometry := self.reckoner.odometry) is None:
            return
        if scan.range_max <= SHORT_SIGHT and not np.any(scan.ranges):
            self._require_open_space(scan)
        # Matching would follow a base whose odometry has paused, which then counts that way again.
        is_paused, self._odometry_at_scan = odometry is self._odometry_at_scan, odometry
        velocity = motion.velocity if (motion := self._odometer.motion) else None
        if is_paused and scan.seconds and velocity and max(map(abs, velocity)) > _MOVING:
            return
        sweep = sweep_of(scan, self._settings, self._site.footprint)
        self.freeze.note(sweep, odometry.pose[2])
        with self._lock:
            trail = motion.trail if motion and motion.resets == self.reckoner.resets else ()
            sweep = self.reckoner.add_scan(sweep, scan.odometry or odometry.pose, trail)
            self._sweep, self.breaks = sweep, self.breaks + self.reckoner.is_broken
            if not self._settings.mapless or self._unguided is not None:
                self._filter(sweep)
            elif self.reckoner.is_displaced:
                self._doubt.is_adrift = True
            self._publish()

    def _require_open_space(self, scan: Scan) -> None:
        """Some LiDARs read 0 for no return, so only the map tells a hall from a dead sensor."""
        belief = self.best_guess()
        room = (
            0.0 if belief is None else self._site.walls.clearances_at(belief.states[:, :2].copy())
        )
        if np.max(room) < _SURELY_SEEN * min(scan.range_max, self._settings.lidar_range):
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, "it holds no valid range")

    def _filter(self, sweep: Sweep) -> None:
        localiser, reckoned = self._localiser, self.reckoner.reckoning.pose
        motion = between(self._filtered_at, reckoned)
        distance, turn = math.hypot(*motion[:2]), abs(motion[2])
        if moved := distance >= _UPDATE_DISTANCE or turn >= _UPDATE_ANGLE:
            localiser.move(motion, self.reckoner.match.doubt)
            if self._rival:
                self._rival.localiser.move(motion, self.reckoner.match.doubt)
            self._filtered_at = reckoned
        if self._unguided is not None:
            self._unguided += distance * moved
            return
        self._doubt.note_overlap(self.reckoner.match.overlap)
        if self.reckoner.is_broken:  # a robot that is carried off has not moved, by its odometry
            self._doubt.note_break()
            self._is_due = True
        is_due = moved or self._is_due or self._doubt.wants_every_scan
        if is_due and len(sweep.returns) >= _FEWEST_RETURNS and not self._doubt.skips_scan():
            # Turning shows a LiDAR that looks all round nothing new, and so proves no place.
            is_idle = self._doubt.is_unproven and sweep.looks_all_round
            self._observe(sweep, moved * (distance + _TURN_LENGTH * turn * (not is_idle)))
        if self._is_search_wanted:
            self._search_for_all(sweep)
        if moved and self._localiser.belief is not None:
            share = len(sweep.clear) / max(sweep.beams, 1)
            self._localiser.observe_gaps(thinned_returns(sweep.clear, _GAP_BEAMS), share)
            self._pin_what_is_left_behind()

    def _observe(self, sweep: Sweep, distance: float) -> None:
        localiser, doubt = self._localiser, self._doubt
        returns, self._is_due = thinned_returns(sweep.returns, FITTED_RETURNS), False
        if localiser.belief is not None:
            doubt.note_spread(localiser.spread())
            localiser.observe(returns)
        if len(returns) < TELLING_RETURNS:
            return
        had_misfits, is_recovered = doubt.misfits > 0, False
        if localiser.belief is not None:
            recoveries = doubt.recoveries(localiser.verdict, self._settings.relocalize)
            is_recovered = any(localiser.recover(returns, one) for one in recoveries)
        doubt.refutations += is_recovered and had_misfits
        doubt.note(localiser.verdict, distance, len(sweep.returns) / sweep.beams)
        self.collapses += (is_recovered or doubt.misfits > 0) and not had_misfits
        if self._rival and not doubt.is_lost:
            self._follow(self._rival, returns, distance)
            return
        self._rival, least_fit = None, doubt.fit_to_search_for(localiser.verdict)
        if least_fit is not None and self._settings.relocalize:
            self._search(returns, least_fit)

    def _search(self, returns: Floats, least_fit: float) -> None:
        self._publish()  # a search takes long, and a lost robot must not drive meanwhile
        self.searches += 1
        if not self._doubt.is_lost:
            other = Localiser(self._localiser.scan_fit, self._settings, [], self._rng)
            self._rival = None if other.search(returns, least_fit) is None else Rival(other)
        elif (is_complete := self._localiser.search(returns, least_fit)) is not None:
            self._note_relocation(is_complete)

    def search_again(self) -> None:
        """With the next scan, if the last search found too many places. From any thread."""
        self._is_search_wanted = True

    def _search_for_all(self, sweep: Sweep) -> None:
        self._is_search_wanted, doubt = False, self._doubt
        if doubt.is_partial and not doubt.is_lost and len(sweep.returns) >= TELLING_RETURNS:
            self.searches += 1
            returns = thinned_returns(sweep.returns, FITTED_RETURNS)
            if self._localiser.search(returns, GOOD_FIT, only_all=True):
                self.relocations += 1
                doubt.note_all_found(self._localiser.verdict.fit)

    def _follow(self, rival: Rival, returns: Floats, distance: float) -> None:
        rival.observe(returns, distance, self._localiser.verdict)
        if rival.is_beaten:
            self._rival = None
        elif rival.has_won:
            self._localiser, self._rival = rival.localiser, None
            self._note_relocation(is_complete=False)

    def _note_relocation(self, is_complete: bool) -> None:
        self.relocations += 1
        self._doubt.note_found(self._localiser.verdict.fit, is_complete)
        self.reckoner.forget()

    def _pin_what_is_left_behind(self) -> None:
        label, pose = self._localiser.likeliest()
        before, self._anchor = self._anchor, (label, compose(pose, inverse(self._filtered_at)))
        if before is not None and before[0] == label:
            shift = between(self._anchor[1], before[1])
            self.reckoner.surroundings.shift_left_behind(self._filtered_at, shift)

    @property
    def verdict(self) -> Verdict:
        return self._localiser.verdict

    @property
    def doubt(self) -> Doubt:
        return self._snapshot.doubt

    @property
    def obstacles(self) -> Floats:
        """Rows of x, y in the reckoned frame."""
        return self._snapshot.reckoning.obstacles

    @property
    def movers(self) -> tuple[Floats, float]:
        """Tracks in the reckoned frame, and their stamp."""
        return (reckoning := self._snapshot.reckoning).movers, reckoning.seconds

    def belief(self) -> Particles:
        """States of the navigation model, at rest, if they can be acted on."""
        guess = self._states_of(snapshot := self._snapshot)
        if guess is None:
            raise Unplaced(ErrorCode.NO_BELIEF, "set problem.start or publish an initial pose")
        if snapshot.unguided > _UNGUIDED:
            cause = f"the other localiser has given no pose for {_UNGUIDED:g} m"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        if objection := snapshot.doubt.objection():
            raise objection
        return guess

    @property
    def is_placed(self) -> bool:
        """Whether the belief can be acted on, and holds every place that a search left open."""
        snapshot = self._snapshot
        doubt = snapshot.doubt
        return bool(snapshot.filtered) and doubt.holds_every_place and not doubt.objection()

    @property
    def reckoned(self) -> Pose:
        return self._now(self._snapshot)[0]

    def complete_guess(self) -> Particles | None:
        """The belief, however unproven, if it holds every place where the robot may be."""
        return self.best_guess() if self.doubt.holds_every_place else None

    def possible_poses(self, reach: float) -> Floats:
        """At rest: rows of x, y, yaw. At least those within reach of a hazard are among them."""
        if (belief := self.complete_guess()) is not None:
            return belief.states[:, :3].copy()
        if (sweep := self._sweep) is None:
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, "no scan has reached the filter")
        return whereabouts.poses_near_hazards(self._scan_fit(), self._site, sweep, reach)

    def best_guess(self) -> Particles | None:
        """The belief, however doubtful."""
        return self._states_of(self._snapshot)

    def _states_of(self, snapshot: _Snapshot) -> Particles | None:
        return None if snapshot.filtered is None else snapshot.filtered.at(*self._now(snapshot))

    def _now(self, snapshot: _Snapshot) -> tuple[Pose, float]:
        """The pose by dead reckoning, and its stamp."""
        odometry, reckoning = snapshot.odometry, snapshot.reckoning
        if (motion := self._odometer.motion) and odometry and motion.resets == snapshot.resets:
            odometry = motion.reading
        return (
            (reckoning.at(odometry.pose), odometry.seconds) if odometry else (reckoning.pose, 0.0)
        )
