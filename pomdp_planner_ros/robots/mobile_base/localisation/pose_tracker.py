"""Feeds odometry and scans to the localiser, and gives the belief as of the latest odometry."""

import copy
import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, PlannerError
from ....core.particles import Particles
from ....core.rng import Rng
from ....geometry.poses import Pose, between, wrap_angle
from ....tasks.records import Odometry, PoseEstimate, Scan
from ..planning.drive import HYPOTHESIS, STATE_SIZE, YAW, X, Y
from ..planning.lookalikes import Hypothesis
from ..planning.rehearsal import pose_of
from ..planning.site import Site
from ..settings import NavigationSettings
from .doubt import Doubt
from .localiser import TELLING_RETURNS, Localiser, compile_localiser, share_of_particles
from .odometer import Odometer, has_jumped
from .scan_fit import ScanFit, thinned_returns

# Scans from one spot are not independent evidence, so the filter waits for this much motion.
_UPDATE_DISTANCE, _UPDATE_ANGLE = 0.04, 0.08
_FEWEST_RETURNS, _GAP_BEAMS = 5, 24
_UNGUIDED = 3.0  # m without word from another localiser, after which it counts as gone
_LEAST_RIVAL, _MOST_RIVALS = 0.002, 8  # a share of the belief, and hypotheses


class _Snapshot(NamedTuple):
    poses: Particles | None
    filtered_at: Pose | None  # the odometry that `poses` belong to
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
        self._odometer, self._resets = odometer or Odometer(), 0
        self.collapses = 0
        self.relocations = 0  # times that a search of the map has moved the belief
        self._site, self._settings, self._rng = site, settings, rng
        self._lock = threading.Lock()
        self._localiser = Localiser(ScanFit(site.surfaces, settings.lidar_noise), settings, [], rng)
        self._doubt = Doubt(has_start=False)
        self._odometry: Odometry | None = None
        self._filtered_at: Pose | None = None  # the odometry that the localiser has reached
        self._is_due = True  # whether the next scan counts even without motion
        self._unguided: float | None = None  # m since another localiser's estimate, if one leads
        self._publish()
        compile_localiser(self._localiser.scan_fit)

    def use(self, site: Site) -> None:
        with self._lock:
            self._site = site
            self._localiser.scan_fit = ScanFit(site.surfaces, self._settings.lidar_noise)

    def restart(self, poses: Sequence[Pose], spread: Sequence[float]) -> None:
        count = share_of_particles(self._settings.particles, len(poses))
        self._begin([self._site.draw_starts(pose, spread, count, self._rng) for pose in poses])

    def follow(self, estimate: PoseEstimate) -> None:
        """From now on the belief is another localiser's, carried along by odometry."""
        count, draws = self._settings.particles, self._rng.generator()
        poses = draws.multivariate_normal(estimate.pose, estimate.covariance, count)
        self._unguided = 0.0
        self._begin([poses], estimate.odometry)

    def _begin(self, starts: list[Floats], odometry: Pose | None = None) -> None:
        with self._lock:
            scan_fit = self._localiser.scan_fit
            self._localiser = Localiser(scan_fit, self._settings, starts, self._rng)
            self._filtered_at = odometry or (self._odometry.pose if self._odometry else None)
            self._doubt, self._is_due = Doubt(has_start=True), True
            self._publish()

    def _publish(self) -> None:
        poses, doubt = self._localiser.belief, copy.copy(self._doubt)
        self._snapshot = _Snapshot(
            poses, self._filtered_at, self._odometry, self._resets, doubt, self._unguided or 0.0
        )

    def add_odometry(self, now: Odometry) -> None:
        with self._lock:
            last, self._odometry = self._odometry, now
            if last is not None and self._filtered_at is not None and has_jumped(last, now):
                # A driver that restarts counts from zero again. The scans tell if the robot moved.
                self._localiser.move(between(self._filtered_at, last.pose))
                self._filtered_at, self._is_due = None, True
                self._resets += 1
            self._filtered_at = self._filtered_at or now.pose
            self._publish()

    def add_scan(self, scan: Scan) -> None:
        if self._odometry is None or self._filtered_at is None:
            return
        returns = scan.returns(self._settings.lidar_range)
        returns = returns[~self._site.footprint.covers(returns)]  # such as the robot's own mast
        taken_at = scan.odometry or self._odometry.pose
        motion = between(self._filtered_at, taken_at)
        moved = math.hypot(*motion[:2]) >= _UPDATE_DISTANCE or abs(motion[2]) >= _UPDATE_ANGLE
        with self._lock:
            if moved:
                self._localiser.move(motion)
                self._filtered_at = taken_at
            if self._unguided is not None:
                self._unguided += math.hypot(*motion[:2]) * moved
            elif len(returns) >= _FEWEST_RETURNS:
                self._observe(thinned_returns(returns), moved)
            is_own = self._unguided is None and self._localiser.belief is not None
            if moved and self._settings.trust_gaps and is_own:
                clear = thinned_returns(scan.gaps(self._settings.sight), _GAP_BEAMS)
                self._localiser.observe_gaps(clear)
            self._publish()

    def _observe(self, returns: Floats, moved: bool) -> None:
        localiser, doubt = self._localiser, self._doubt
        is_telling = len(returns) >= TELLING_RETURNS
        if localiser.belief is None:
            doubt.note_misfit()
        # A robot that is carried off has not moved, by its odometry.
        elif moved or self._is_due or (is_telling and not localiser.explains(returns)):
            if doubt.skips_scan():
                return
            update = localiser.observe(returns)
            self.collapses += update.collapsed and not doubt.misfits
            self._is_due = update.collapsed and not update.recovered
            if self._is_due:
                doubt.note_misfit()
            elif is_telling:
                doubt.note_fit(localiser.fit)
        if is_telling and self._settings.relocalize and doubt.takes_up_search():
            self._publish()  # a search takes long, and a lost robot must not drive meanwhile
            is_complete = localiser.search(returns)
            if is_complete is not None:
                self.relocations, self._is_due = self.relocations + 1, False
                doubt.note_found(localiser.fit, is_complete)

    def belief(self) -> Particles:
        """States of the navigation model, at rest, if they can be acted on."""
        guess = self._states_of(snapshot := self._snapshot)
        if guess is None:
            raise PlannerError(ErrorCode.NO_BELIEF, "set problem.start or publish an initial pose")
        if snapshot.unguided > _UNGUIDED:
            cause = f"the other localiser has given no pose for {_UNGUIDED:g} m"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        snapshot.doubt.require_trust()
        return guess

    def best_guess(self) -> Particles | None:
        """The belief, however doubtful."""
        return self._states_of(self._snapshot)

    def _states_of(self, snapshot: _Snapshot) -> Particles | None:
        poses, filtered_at, odometry = snapshot.poses, snapshot.filtered_at, snapshot.odometry
        if (motion := self._odometer.motion) and motion.resets == snapshot.resets:
            odometry = motion.reading
        if poses is None:
            return None
        states = np.zeros((len(poses), STATE_SIZE))
        states[:, :3], states[:, HYPOTHESIS] = poses.states[:, :3], _rival_labels(poses)
        if odometry is not None and filtered_at is not None:
            _shift(states, between(filtered_at, odometry.pose))
        states[:, YAW] = _unwrapped(states[:, YAW])
        return Particles(states, poses.weights)


def _rival_labels(poses: Particles) -> Floats:
    """Each particle's, or 0 if its hypothesis is unlikely or has no likely rival."""
    labels, which = np.unique(poses.states[:, 3], return_inverse=True)
    weights = np.bincount(which, poses.weights)
    is_rival = weights >= max(_LEAST_RIVAL, np.sort(weights)[-_MOST_RIVALS:][0])
    return (labels * is_rival * (is_rival.sum() > 1))[which]


def hypotheses_of(belief: Particles) -> list[Hypothesis]:
    found = []
    for label in np.unique(belief.states[:, HYPOTHESIS]):
        own = belief.states[:, HYPOTHESIS] == label
        if label:
            mean = Particles(belief.states[own], belief.weights[own]).mean()
            found.append(Hypothesis(int(label), float(belief.weights[own].sum()), pose_of(mean)))
    return found


def _shift(states: Floats, motion: Pose) -> None:
    cos, sin = np.cos(states[:, YAW]), np.sin(states[:, YAW])
    states[:, X] += cos * motion[0] - sin * motion[1]
    states[:, Y] += sin * motion[0] + cos * motion[1]
    states[:, YAW] += motion[2]


def _unwrapped(yaws: Floats) -> Floats:
    """The same headings, cut at their widest gap so that no mode is split by the wrap-round."""
    ordered = np.sort(yaws % math.tau)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    cut = wrap_angle(ordered[gaps.argmax()] + gaps.max() / 2 + math.pi) - math.pi
    return (yaws - cut) % math.tau + cut
