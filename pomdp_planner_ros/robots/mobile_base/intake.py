"""Hands each reading to the part that it concerns: the maps, the filter or the speed zones."""

import contextlib
import dataclasses
import math

from ...core.errors import InputError
from ...core.particles import Particles
from ...geometry.poses import Pose
from ...tasks.records import (
    Heading,
    KeepOut,
    Map,
    Odometry,
    PoseEstimate,
    PoseGuess,
    Reading,
    Scan,
    SpeedMask,
)
from .control.guard import BrakingGuard
from .control.pilot import Pilot
from .control.speed_zones import SpeedZones, speed_zones_of
from .localisation.pose_tracker import PoseTracker
from .planning.maps import Maps
from .planning.site import Site
from .planning.states import likeliest_state, pose_of
from .settings import NavigationSettings

_MAP_DELAY = 3.0  # s for which a new map is left for a mission to take up


class Intake:
    def __init__(
        self,
        settings: NavigationSettings,
        maps: Maps,
        tracker: PoseTracker,
        guard: BrakingGuard,
        pilot: Pilot,
    ) -> None:
        self._settings, self._maps, self._tracker = settings, maps, tracker
        self._guard, self._pilot = guard, pilot
        self._map_came_at, self._lidar_range = 0.0, settings.lidar_range
        self._early_guess: PoseGuess | None = None  # which came before the map
        self._speed_zones = speed_zones_of(settings)

    @property
    def with_true_range(self) -> NavigationSettings:
        """A LiDAR may reach less far than the settings allow."""
        return dataclasses.replace(self._settings, lidar_range=self._lidar_range)

    def newest_site(self) -> Site:
        self._maps.require_complete()
        self.refresh_site()
        return self._maps.site

    def start(self) -> None:
        if self._settings.start_poses:
            self._tracker.restart(self._settings.start_poses, self._settings.start_spread)
        if self._early_guess is not None:
            with contextlib.suppress(InputError):  # no fault of the map's, which is being taken
                self._take_guess(self._early_guess)

    def refresh_site(self) -> None:
        if self._maps.refresh():
            self._tracker.use(self._maps.site)

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Map | KeepOut):
            self._take_grid(reading)
        elif isinstance(reading, Odometry):
            self._tracker.add_odometry(reading)
        elif isinstance(reading, Heading):
            self._tracker.reckoner.add_heading(reading.yaw)
        elif isinstance(reading, PoseEstimate):
            self._tracker.follow(reading)
        elif isinstance(reading, PoseGuess):
            self._take_guess(reading)
        elif isinstance(reading, SpeedMask):
            self._speed_zones = SpeedZones(reading, self._settings.max_speed)
        elif isinstance(reading, Scan) and Map not in self._maps.awaited:
            self._take_scan(reading)

    def _take_guess(self, guess: PoseGuess) -> None:
        if Map in self._maps.awaited:
            self._early_guess = guess
            return
        self.refresh_site()
        poses, belief = [guess.pose], self._tracker.best_guess()
        if guess.keeps_belief and belief is not None and self._tracker.is_placed:
            if math.dist(guess.pose[:2], (held := _pose_by(belief))[:2]) < 2 * guess.spread[0]:
                return
            poses += [] if self._settings.mapless else [held]
        self._tracker.restart(poses, guess.spread)

    def _take_scan(self, scan: Scan) -> None:
        if self._maps.news and self._pilot.seconds - self._map_came_at > _MAP_DELAY:
            self._map_came_at = math.inf
            with contextlib.suppress(InputError):  # the next goal names it
                self.refresh_site()
        if scan.range_max > 0:
            self._lidar_range = min(self._settings.lidar_range, scan.range_max)
        guard, tracker = self._guard, self._tracker
        tracker.add_scan(guard.odometer.placed(scan))
        if self._speed_zones is not None and (belief := tracker.best_guess()) is not None:
            guard.zone_speed = self._speed_zones.limit(_pose_by(belief), guard.deceleration()[0])

    def _take_grid(self, reading: Map | KeepOut) -> None:
        if not self._maps.news or self._map_came_at == math.inf:
            self._map_came_at = self._pilot.seconds
        self._maps.sense(reading)
        if type(reading) in self._maps.awaited:
            self.refresh_site()
            self._maps.awaited.remove(type(reading))
            if isinstance(reading, Map) and self._tracker.best_guess() is None:
                self.start()


def _pose_by(belief: Particles) -> Pose:
    return pose_of(likeliest_state(belief))
