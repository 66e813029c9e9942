"""Feeds odometry and scans to the localiser, and gives the belief as of the latest odometry."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.errors import ErrorCode, PlannerError
from ..core.particles import Particles
from ..core.rng import Rng
from ..geometry.poses import Pose, between, inverse, transformed, wrap_angle
from ..problems.navigation.drive import STATE_SIZE, YAW, X, Y
from ..problems.navigation.localiser import Localiser, compile_localiser, share_of_particles
from ..problems.navigation.settings import NavigationSettings
from ..problems.navigation.site import Site
from .records import Scan

# Scans from one spot are not independent evidence, so the filter waits for this much motion.
_UPDATE_DISTANCE, _UPDATE_ANGLE = 0.04, 0.08
_FEWEST_RETURNS = 5
_LOST_AFTER = 5  # scans in a row that nothing explains
_RETRY_EVERY = 10  # scans


class PoseTracker:
    """Readings come in on one thread while others ask for the belief."""

    def __init__(self, site: Site, settings: NavigationSettings, rng: Rng) -> None:
        self.collapses = 0
        self.odometry: Pose | None = None
        self._site, self._settings, self._rng = site, settings, rng
        self._lock = threading.Lock()
        self._localiser: Localiser | None = None
        self._filtered_at: Pose | None = None  # the odometry that the localiser has reached
        self._has_scan = False
        self._unexplained_scans = 0
        self._seen: Floats = np.zeros((0, 2))  # the last scan's returns, in the odometry frame
        compile_localiser(site)

    def restart(self, poses: Sequence[Pose], spread: Sequence[float]) -> None:
        count = share_of_particles(self._settings.particles, len(poses))
        drawn = [self._site.draw_starts(pose, spread, count, self._rng) for pose in poses]
        with self._lock:
            self._localiser = Localiser(self._site, self._settings, drawn, self._rng)
            self._filtered_at, self._has_scan, self._unexplained_scans = self.odometry, False, 0

    def add_odometry(self, pose: Pose) -> None:
        with self._lock:
            self.odometry, self._filtered_at = pose, self._filtered_at or pose

    def add_scan(self, scan: Scan) -> None:
        if self._localiser is None or self.odometry is None or self._filtered_at is None:
            return
        returns = scan.returns(self._settings.lidar_range)
        returns = returns[~self._site.footprint.covers(returns)]  # such as the robot's own mast
        taken_at = scan.odometry or self.odometry
        self._seen = transformed(taken_at, returns)
        motion = between(self._filtered_at, taken_at)
        moved = math.hypot(*motion[:2]) >= _UPDATE_DISTANCE or abs(motion[2]) >= _UPDATE_ANGLE
        # A failed search for the pose is costly, so a lost robot tries only now and then.
        if self._unexplained_scans >= _LOST_AFTER and self._unexplained_scans % _RETRY_EVERY:
            self._unexplained_scans += 1
        elif moved or not self._has_scan or self._unexplained_scans:
            with self._lock:
                self._localiser.move(motion)
                self._filtered_at = taken_at
                if len(returns) >= _FEWEST_RETURNS:
                    self._observe(self._localiser, returns)

    def _observe(self, localiser: Localiser, returns: Floats) -> None:
        update = localiser.observe(returns)
        self._has_scan = True
        self.collapses += update.collapsed and not self._unexplained_scans
        lost = update.collapsed and not update.recovered
        self._unexplained_scans = self._unexplained_scans + 1 if lost else 0

    def seen_from_base(self) -> Floats:
        """The last scan's returns, in the frame of the base as it is now."""
        return transformed(inverse(self.odometry or (0.0, 0.0, 0.0)), self._seen)

    def belief(self) -> Particles:
        """States of the navigation model, at rest."""
        if self._localiser is None:
            raise PlannerError(ErrorCode.NO_BELIEF, "set problem.start or publish an initial pose")
        with self._lock:
            poses, filtered_at, odometry = self._localiser.belief, self._filtered_at, self.odometry
        if self._unexplained_scans >= _LOST_AFTER:
            raise PlannerError(
                ErrorCode.BELIEF_LOST, "the scans do not fit the map here: publish an initial pose"
            )
        states = np.zeros((len(poses), STATE_SIZE))
        states[:, :3] = poses.states
        if odometry is not None and filtered_at is not None:
            _shift(states, between(filtered_at, odometry))
        states[:, YAW] = _unwrapped(states[:, YAW])
        return Particles(states, poses.weights)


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
