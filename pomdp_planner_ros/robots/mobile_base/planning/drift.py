"""The chance of straying into a keep-out zone on a route, where the LiDAR cannot hold the pose.

The robot steers by its belief, so it is off the route by that belief's error. The error grows by
odometry's noise, and shrinks in each direction that the walls in sight constrain.
"""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.distance_field import DistanceField
from ....geometry.poses import norm
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ..settings import NavigationSettings
from .site import Site

_TRIPS, _BEAMS = 1000, 24
_FIX_ERROR = 0.15  # m of one beam's word, allowing for the errors that scans share
# The filter's random walk must cover a steady bias, whose error starts slower and grows faster.
_LEVEL_AFTER = 26.0  # blind metres
_LEAST_SHARE, _MOST_SHARE = 0.5, 1.5  # of the walk
_SIDESTEP = 0.85  # m across the route for each metre along it, fitted to simulated trips
_HELD = 0.1  # m of deviation, within which the search and its checks keep the base clear


class Drift(Record):
    def __init__(self, site: Site, settings: NavigationSettings) -> None:
        self.field, self.surfaces, self.walls = site.field, site.surfaces, site.outline
        self.sight, self.noise = settings.sight, settings.odometry_noise
        self.reach = site.footprint.half_width
        precompile(Drift.falls_along, self, np.zeros((1, 2)), np.eye(3), Rng())

    @kernel
    def falls_along(self, line: Floats, covariance: Floats, rng: Rng) -> Floats:
        """For each point of the line, the chance of having fallen by then, if not yet at the first.

        `covariance` is the belief's at the first, of x, y and yaw.
        """
        spread: Floats = covariance + 1e-8 * np.eye(3)
        errors, is_up = np.empty((_TRIPS, 3)), np.ones(_TRIPS, np.bool_)
        for trip in range(_TRIPS):
            for axis in range(3):
                errors[trip, axis] = rng.normal(0.0, 1.0)
        _apply(_root(spread), errors)
        share = self.share_of_walk(spread)
        self.count_falls(line[0], share, errors, is_up)
        standing, falls = max(is_up.sum(), 1), np.zeros(len(line))
        owed = np.empty((_TRIPS, 3, 3))
        owed[:] = np.eye(3)
        for point in range(1, len(line)):
            dx, dy = line[point, 0] - line[point - 1, 0], line[point, 1] - line[point - 1, 1]
            spread = self.drive(spread, errors, dx, dy, rng)
            share = max(share, self.share_of_walk(spread))
            information = _information(self.walls, line[point], self.sight)
            if information[0, 0] + information[1, 1] > 0:
                before, spread = spread, _inverse(_inverse(spread) + information)
                shrinking = _product(_root(spread), _inverse(_root(before)))
                self.correct(line[point], norm(dx, dy), share, shrinking, errors, owed)
            deviation = math.sqrt((errors[:, :2] ** 2).sum() / _TRIPS)
            room = self.field.clearance(line[point, 0], line[point, 1]) - self.reach
            falls[point] = falls[point - 1]
            if deviation <= _HELD:
                share = _LEAST_SHARE
            elif room < share * np.abs(errors[:, :2]).max():
                falls[point] += self.count_falls(line[point], share, errors, is_up) / standing
        return falls

    def share_of_walk(self, spread: Floats) -> float:
        """The true error, as a share of the filter's."""
        blind_metres = (3 * (spread[0, 0] + spread[1, 1]) / self.noise**2) ** (1 / 3)
        return min(max(math.sqrt(blind_metres / _LEVEL_AFTER), _LEAST_SHARE), _MOST_SHARE)

    def drive(self, spread: Floats, errors: Floats, dx: float, dy: float, rng: Rng) -> Floats:
        """As the filter has it: slip along the step, half as much across it, and veer."""
        length = max(norm(dx, dy), 1e-9)
        slip, cos, sin = self.noise * math.sqrt(length), dx / length, dy / length
        for error in errors:
            along, across = rng.normal(0.0, slip), rng.normal(0.0, slip / 2)
            error[0] += cos * along - sin * across - dy * error[2]
            error[1] += sin * along + cos * across + dx * error[2]
            error[2] += rng.normal(0.0, slip)
        lever, noise = np.eye(3), np.eye(3) * slip
        lever[0, 2], lever[1, 2] = -dy, dx
        noise[0, 0], noise[1, 0] = slip * cos, slip * sin
        noise[0, 1], noise[1, 1] = -slip * sin / 2, slip * cos / 2
        moved = _product(_product(lever, spread), lever.T.copy())
        return moved + _product(noise, noise.T.copy())

    def correct(
        self,
        point: Floats,
        step: float,
        share: float,
        shrinking: Floats,
        errors: Floats,
        owed: Floats,
    ) -> None:
        """A trip that has drifted out of the wall's sight is owed this until it sees one.

        The rows of its `owed` are what its error's three axes will then become.
        """
        is_blind = np.ones(len(errors), np.bool_)
        for trip in range(len(errors)):
            error, due = errors[trip], owed[trip]
            _apply(shrinking, due)
            x, y, yaw = error[0], error[1], error[2]
            if self.walls.clearance(point[0] + share * x, point[1] + share * y) < self.sight:
                for axis in range(3):
                    error[axis] = x * due[0, axis] + y * due[1, axis] + yaw * due[2, axis]
                due[:] = 0.0
                due[0, 0] = due[1, 1] = due[2, 2] = 1.0
                is_blind[trip] = False
        # Missing the wall tells them something too, and they make for it as fast as they can steer.
        count, x, y = (
            max(is_blind.sum(), 1),
            (errors[:, 0] * is_blind).sum(),
            (errors[:, 1] * is_blind).sum(),
        )
        pull = min(_SIDESTEP * step / share / max(norm(x, y), 1e-9), 1 / count)
        errors[:, 0] -= pull * x * is_blind
        errors[:, 1] -= pull * y * is_blind

    def count_falls(self, point: Floats, share: float, errors: Floats, is_up: np.ndarray) -> int:
        """Walls cause none, as the guard sees them."""
        count = 0
        for trip in range(len(errors)):
            x, y = point[0] + share * errors[trip, 0], point[1] + share * errors[trip, 1]
            room = self.field.clearance(x, y)
            if is_up[trip] and room < self.reach and self.surfaces.clearance(x, y) > max(room, 0):
                is_up[trip], count = False, count + 1
        return count


@kernel
def _information(walls: DistanceField, point: Floats, sight: float) -> Floats:
    """Fisher's, of a scan. A beam fixes the pose only along the normal of the wall that it hits."""
    information, slope, step = np.zeros((3, 3)), np.zeros(3), walls.spacing
    for beam in range(_BEAMS if walls.clearance(point[0], point[1]) < sight else 0):
        angle = beam * math.tau / _BEAMS
        distance = walls.cast_ray(point[0], point[1], angle, sight)
        dx, dy = distance * math.cos(angle), distance * math.sin(angle)
        x, y = point[0] + dx - step * math.cos(angle), point[1] + dy - step * math.sin(angle)
        across = walls.clearance(x + step / 2, y) - walls.clearance(x - step / 2, y)
        up = walls.clearance(x, y + step / 2) - walls.clearance(x, y - step / 2)
        if distance < sight and step / 2 < norm(across, up) < 2 * step:
            slope[0], slope[1], slope[2] = across, up, up * dx - across * dy
            for one in range(3):
                for other in range(3):
                    weight = (_FIX_ERROR * norm(across, up)) ** 2
                    information[one, other] += slope[one] * slope[other] / weight
    return information


@kernel
def _apply(matrix: Floats, rows: Floats) -> None:
    for row in rows:
        x, y, yaw = row[0], row[1], row[2]
        for axis in range(3):
            row[axis] = matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2] * yaw


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    columns = right.T.copy()
    _apply(left, columns)
    return columns.T.copy()


@kernel
def _inverse(matrix: Floats) -> Floats:
    return np.linalg.inv(matrix).copy()


@kernel
def _root(matrix: Floats) -> Floats:
    return np.linalg.cholesky((matrix + matrix.T) / 2).copy()
