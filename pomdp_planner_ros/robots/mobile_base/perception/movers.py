"""Tracks people, and whatever else moves, from the LiDAR alone.

The visible part of a wall or a post seems to move whenever the robot or a shadow does. So a track
counts only once it also stands where beams have passed, or beams pass where it stood.
"""

import math

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....geometry.poses import Pose, norm, transformed
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ....jit.vectors import copy_into
from . import bodies
from .bodies import FACE_X, FACE_Y, LEGS, NOBODY, PERSON_RADIUS, RETURNS, find_bodies, seam_of
from .free_space import FreeSpace
from .surroundings import Surroundings
from .sweep import Beams

# The columns of a track. Others are given the first SHOWN. Variances are the same on both axes.
# ERRATIC is how far the velocity has lately been from where it went next, in m/s.
X, Y, VX, VY, RADIUS, ERRATIC, PLACE_VARIANCE, COVARIANCE, SPEED_VARIANCE = range(SHOWN := 9)
_UNSEEN, _SIGNS, _STILL, _ON_LEGS, _STOOD_X, _STOOD_Y, _STOOD_FOR = range(SHOWN, SHOWN + 7)
_BET_X, _BET_Y, _BET_DUE = range(_STOOD_FOR + 1, _STOOD_FOR + 4)  # a forecast, to be checked
_MOST_TRACKS = 256
_AGILITY = 0.25  # m²/s³ by which the variance of a walker's velocity grows
_FIRST_SPEED, _FASTEST = 1.0, 3.0  # m/s: a deviation, and the most
_WALKING = 0.2  # m/s
_GATE, _LEAST_GATE, _MOST_GATE = 3.5, 0.3, 0.9  # deviations, m and m
_ENOUGH_SIGNS, _SWING = 2, 0.22  # scans, and m
_GLIMPSE_LASTS, _HIDDEN_LASTS, _GONE_LASTS = 0.25, 1.5, 0.4  # s without a sighting
_STANDING, _FURNITURE = 0.5, 8.0  # s at rest, after which it is also an obstacle, and only that
_RECALLED = 0.8  # s for which a place where it stood is watched
_ON_SURFACE, _MOSTLY = 0.04, 0.7  # m from a steady point, and a share of a body's returns
_SAME_BODY, _REACH = 0.25, 0.15  # m between two tracks, and m beyond a body's radius
_LONGEST_GAP = 0.6  # s between two scans, beyond which nobody can be followed
_BET, _FIRST_ERRATIC, _MOST_ERRATIC = 0.5, 0.2, 0.6  # s ahead, m/s and m/s
SETTLED_VARIANCE = 0.08  # of the speed of a track that has been in view for a while
_NEVER = 1e9


class Movers(Record):
    """In the frame of dead reckoning. For one thread."""

    def __init__(self, surroundings: Surroundings) -> None:
        self.surroundings, self.free = surroundings, FreeSpace()
        self.tracks, self.count = np.zeros((_MOST_TRACKS, _BET_DUE + 1)), np.zeros(1, np.int64)
        self.erratic = np.array([_FIRST_ERRATIC])  # of all who have walked by
        rows, vector = np.zeros((1, 2)), np.zeros(2)
        precompile(Movers._near_walkers, self, rows, 0.0)
        precompile(Movers._take, self, rows, 0.0, 0.0, vector, vector, vector, 0.0)

    def forget(self) -> None:
        self.count[0] = 0
        self.free.forget()

    def shown(self) -> Floats:
        """A copy of those that have been seen to move, and have not stood for long since."""
        tracks = self.tracks[: self.count[0]]
        return np.ascontiguousarray(tracks[tracks[:, _STILL] < _FURNITURE, :SHOWN])

    def expected(self, pose: Pose, returns: Floats, seconds: float) -> Mask:
        """Which of a scan's returns lie where someone should have walked to by now."""
        return self._near_walkers(transformed(pose, returns), float(seconds))

    def take(self, points: Floats, beams: Beams, spacing: float, seconds: float) -> Mask:
        """A scan's returns, so long after the last. Gives which are on someone who walks."""
        if seconds > _LONGEST_GAP:
            self.forget()
        return self._take(points, float(spacing), float(seconds), *beams)

    @kernel
    def _near_walkers(self, points: Floats, seconds: float) -> Mask:
        is_near = np.zeros(len(points), np.bool_)
        for track in self.tracks[: self.count[0]]:
            if track[_STILL] < _STANDING:
                x, y = track[X] + seconds * track[VX], track[Y] + seconds * track[VY]
                reach = (track[RADIUS] + _REACH) ** 2
                for index in range(len(points)):
                    is_near[index] |= (points[index, 0] - x) ** 2 + (
                        points[index, 1] - y
                    ) ** 2 < reach
        return is_near

    @kernel
    def _take(
        self,
        points: Floats,
        spacing: float,
        seconds: float,
        sensor: Floats,
        bearings: Floats,
        ranges: Floats,
        widest: float,
    ) -> Mask:
        rays = points - sensor
        order = np.argsort(np.arctan2(rays[:, 1], rays[:, 0]), kind="mergesort")
        order = np.roll(order, -seam_of(rays[order]))
        owners = np.empty(len(order), np.int64)
        found = find_bodies(rays[order], spacing, owners)
        for body in found:
            for column in (bodies.X, FACE_X):
                body[column], body[column + 1] = (
                    body[column] + sensor[0],
                    body[column + 1] + sensor[1],
                )
        self.free.add(sensor, bearings, ranges, widest)
        self.predict(seconds)
        is_fixed = self.are_fixed(points[order], owners, len(found))
        tracks = self.assign(found, is_fixed)
        is_walking = np.zeros(len(found) + 1, np.bool_)  # the last is for NOBODY
        for body in range(len(found)):
            if tracks[body] != NOBODY:
                self.correct(self.tracks[tracks[body]], found[body])
                is_walking[body] = self.tracks[tracks[body], _STILL] < _STANDING
            elif found[body, RETURNS] and not is_fixed[body] and self.count[0] < _MOST_TRACKS:
                self.begin(found[body])
        self.prune()
        moving = np.empty(len(order), np.bool_)
        moving[order] = is_walking[owners]
        return moving

    def predict(self, seconds: float) -> None:
        for track in self.tracks[: self.count[0]]:
            track[X], track[Y] = track[X] + seconds * track[VX], track[Y] + seconds * track[VY]
            gain = seconds * (track[SPEED_VARIANCE] + _AGILITY * seconds / 2)
            track[PLACE_VARIANCE] += seconds * (2 * track[COVARIANCE] + gain)
            track[COVARIANCE] += gain
            track[SPEED_VARIANCE] += _AGILITY * seconds
            track[_UNSEEN] += seconds + 1e-6
            track[_STILL] += seconds
            track[_STOOD_FOR] += seconds
            track[_BET_DUE] -= seconds

    def are_fixed(self, points: Floats, owners: Integers, count: int) -> Mask:
        """Which bodies lie on surfaces that many scans have seen."""
        votes = np.zeros(count)
        for index in range(len(points)):
            if owners[index] != NOBODY:
                dx, dy, steadiness = self.surroundings.nearest(points[index, 0], points[index, 1])
                votes[owners[index]] += (steadiness == 1 and norm(dx, dy) < _ON_SURFACE) - _MOSTLY
        return votes > 0

    def assign(self, found: Floats, is_fixed: Mask) -> Integers:
        """The track of each body, or NOBODY. The likeliest pairs are made first."""
        pairs, costs = [(0, 0)][:0], [0.0][:0]
        for index in range(self.count[0]):
            track = self.tracks[index]
            is_brisk = norm(track[VX], track[VY]) > 2 * _WALKING
            for body in range(len(found)):
                gap = (found[body, bodies.X] - track[X]) ** 2 + (
                    found[body, bodies.Y] - track[Y]
                ) ** 2
                if (
                    gap < _MOST_GATE**2
                    and found[body, RETURNS]
                    and not (is_brisk and is_fixed[body])
                ):
                    variance = self.variance(track, found[body])
                    if gap < max(_GATE**2 * variance, _LEAST_GATE**2):
                        variance += _LEAST_GATE**2 / _GATE**2
                        pairs.append((index, body))
                        costs.append(gap / variance + 2 * math.log(variance))
        tracks, is_taken = np.full(len(found), NOBODY), np.zeros(_MOST_TRACKS, np.bool_)
        for pair in np.argsort(np.array(costs), kind="mergesort"):
            index, body = pairs[pair]
            if tracks[body] == NOBODY and not is_taken[index]:
                tracks[body], is_taken[index] = index, True
        return tracks

    def variance(self, track: Floats, body: Floats) -> float:
        """Of the gap between them. One leg of a pair swings far about its owner."""
        swing = 0.0 if body[LEGS] == 2 else _SWING * track[_ON_LEGS]
        return track[PLACE_VARIANCE] + max(body[bodies.ERROR], swing) ** 2

    def begin(self, body: Floats) -> None:
        track = self.tracks[self.count[0]]
        self.count[0] += 1
        track[:] = 0.0
        track[X], track[Y] = body[bodies.X], body[bodies.Y]
        track[RADIUS] = max(body[bodies.RADIUS], PERSON_RADIUS)
        track[PLACE_VARIANCE], track[SPEED_VARIANCE] = body[bodies.ERROR] ** 2, _FIRST_SPEED**2
        track[_STILL] = track[_STOOD_FOR] = _NEVER
        track[ERRATIC], track[_BET_DUE] = self.erratic[0], -_NEVER
        self.note_signs(track, body)

    def correct(self, track: Floats, body: Floats) -> None:
        """A step of a Kalman filter with constant velocity."""
        dx, dy = body[bodies.X] - track[X], body[bodies.Y] - track[Y]
        variance = self.variance(track, body)
        # A body that is far from its forecast has more likely been measured badly than leapt.
        variance = max(variance, (dx * dx + dy * dy) / _GATE**2)
        place, speed = track[PLACE_VARIANCE] / variance, track[COVARIANCE] / variance
        track[X], track[Y] = track[X] + place * dx, track[Y] + place * dy
        track[VX], track[VY] = track[VX] + speed * dx, track[VY] + speed * dy
        track[SPEED_VARIANCE] -= speed * track[COVARIANCE]
        track[COVARIANCE] *= 1 - place
        track[PLACE_VARIANCE] *= 1 - place
        track[RADIUS] += 0.1 * (max(body[bodies.RADIUS], PERSON_RADIUS) - track[RADIUS])
        self.note_signs(track, body)
        least = max(_WALKING, math.sqrt(track[SPEED_VARIANCE]))
        if track[_SIGNS] >= _ENOUGH_SIGNS and norm(track[VX], track[VY]) > least:
            track[_STILL] = 0.0
        if track[_STILL] == 0 and track[_BET_DUE] < 1e-3:
            self.settle_bet(track)

    def settle_bet(self, track: Floats) -> None:
        """Some crowds walk straight and some mill about. Checking forecasts tells which."""
        if track[_BET_DUE] > -_BET / 4:
            late = -track[_BET_DUE]
            dx, dy = track[_BET_X] - track[X], track[_BET_Y] - track[Y]
            miss = min(norm(dx + late * track[VX], dy + late * track[VY]) / _BET, _MOST_ERRATIC)
            self.erratic[0] += 0.03 * (miss - self.erratic[0])
            track[ERRATIC] += 0.2 * (miss + self.erratic[0] - 2 * track[ERRATIC])
        is_settled = track[SPEED_VARIANCE] < 2 * SETTLED_VARIANCE
        track[_BET_X], track[_BET_Y] = track[X] + _BET * track[VX], track[Y] + _BET * track[VY]
        track[_BET_DUE] = _BET if is_settled else -_NEVER

    def note_signs(self, track: Floats, body: Floats) -> None:
        """Of motion. Something as thin as a chair's leg slips between beams, and so gives none."""
        track[_UNSEEN] = 0.0
        track[_ON_LEGS] = 1.0 if body[LEGS] == 2 else 0.95 * track[_ON_LEGS]
        is_recalled = track[_STOOD_FOR] < _RECALLED
        has_left = is_recalled and self.free.is_free(track[_STOOD_X], track[_STOOD_Y])
        is_wide = body[RETURNS] > 1
        if has_left or (is_wide and self.free.was_free(body[FACE_X], body[FACE_Y])):
            track[_SIGNS] = min(track[_SIGNS] + 1, 2 * _ENOUGH_SIGNS)
        else:
            track[_SIGNS] = max(track[_SIGNS] - 0.2, 0.0)
        if is_wide and not is_recalled:
            track[_STOOD_X], track[_STOOD_Y], track[_STOOD_FOR] = body[FACE_X], body[FACE_Y], 0.0

    def prune(self) -> None:
        kept = 0
        for track in self.tracks[: self.count[0]]:
            is_mover = track[_STILL] < _FURNITURE
            lasts = _GLIMPSE_LASTS
            if is_mover and track[_UNSEEN] > lasts:
                lasts = _GONE_LASTS if self.free.is_free(track[X], track[Y]) else _HIDDEN_LASTS
            is_kept = track[_UNSEEN] <= lasts and norm(track[VX], track[VY]) < _FASTEST
            for older in self.tracks[: kept * is_kept]:
                if norm(older[X] - track[X], older[Y] - track[Y]) < _SAME_BODY:
                    is_kept &= older[_UNSEEN] > track[_UNSEEN] + _GLIMPSE_LASTS
            if is_kept:
                if track[_STILL] == 0:
                    self.wipe_trail(track)
                copy_into(self.tracks[kept], track)
                kept += 1
        self.count[0] = kept

    def wipe_trail(self, track: Floats) -> None:
        """What was marked of a walker before it was known for one."""
        for ago in (0.0, _GLIMPSE_LASTS):
            x, y = track[X] - ago * track[VX], track[Y] - ago * track[VY]
            self.surroundings.wipe_glimpses(x, y, track[RADIUS] + _REACH)
