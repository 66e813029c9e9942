"""How well a pose explains a scan: by how near its end points fall to the surfaces on the map."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.distance_field import DistanceField
from ....jit.kernel import kernel
from ....jit.record import Record
from ..planning.drive import YAW, X, Y

_BEAMS = 60  # returns used from a scan
_INDEPENDENT_BEAMS = 20.0  # what they are worth, since errors of the map affect neighbours alike
_STRAY = 0.05  # likelihood of a return that the map does not explain, against 1 for a perfect one
_EXPLAINED = 0.3  # closeness, three blurs away, above which a return counts as a surface's
# Mapping thickens a wall, so its true face lies between these many cells inside the mapped one.
_SHALLOW, _DEEP = 0.5, 1.5
CROSSING_SLACK = 0.5  # m by which a beam may outrun the map's wall


def thinned_returns(returns: Floats, count: int = _BEAMS) -> Floats:
    """The same ones whichever way round the scan was listed, and wherever it began."""
    ordered = returns[np.argsort(np.arctan2(returns[:, 1], returns[:, 0]))]
    kept = min(count, len(ordered))
    return ordered[((np.arange(kept) + 0.5) * len(ordered) / max(kept, 1)).astype(int)]


class ScanFit(Record):
    """Returns are rows of x, y in the base's frame. `blur` is the deviation of a good one."""

    def __init__(self, surfaces: DistanceField, lidar_noise: float) -> None:
        self.surfaces = surfaces
        self.blur = math.hypot(2 * lidar_noise, surfaces.spacing)

    @kernel
    def weigh(self, poses: Floats, returns: Floats) -> tuple[Floats, float]:
        """Each pose's log-likelihood, and the likeliest's fit: the share of returns it explains.

        Beams that would have crossed a wall count against the fit.
        """
        log_likelihoods, explained = self.judge(poses, returns, self.blur)
        best = log_likelihoods.argmax()
        return log_likelihoods, explained[best] - self.crossings(
            poses[best], returns, CROSSING_SLACK
        )

    def judge(self, poses: Floats, returns: Floats, blur: float) -> tuple[Floats, Floats]:
        """Each pose's log-likelihood, and the share of its returns that lie near a surface.

        Poses are the inner loops, in single precision, so that the arithmetic is vectorised.
        """
        field, count = self.surfaces, len(poses)
        table = np.zeros((8, count), np.float32)
        columns, rows, cosines, sines = table[0], table[1], table[2], table[3]
        across, up, gaps, explained = table[4], table[5], table[6], table[7]
        likelihoods = np.ones(count)
        for index in range(count):
            x, y, yaw = poses[index, X], poses[index, Y], poses[index, YAW] - field.yaw
            columns[index], rows[index] = field.to_lattice(x, y)
            cosines[index], sines[index] = math.cos(yaw), math.sin(yaw)
            if field.clearance(x, y) <= 0:  # the base itself cannot be inside a wall
                likelihoods[index] = _STRAY**10
        shallow, deep = np.float32(_SHALLOW * field.spacing), np.float32(_DEEP * field.spacing)
        zero, one, sharpness = np.float32(0), np.float32(1), np.float32(1 / (4 * blur * blur))
        for beam in range(len(returns)):
            ahead = np.float32(returns[beam, 0] / field.spacing)
            left = np.float32(returns[beam, 1] / field.spacing)
            for index in range(count):
                across[index] = columns[index] + cosines[index] * ahead - sines[index] * left
                up[index] = rows[index] + sines[index] * ahead + cosines[index] * left
            field.clearances(across, up, gaps)
            for index in range(count):
                miss = max(gaps[index] + shallow, zero) + min(gaps[index] + deep, zero)
                # Student's t with heavy tails: cheaper than a Gaussian, and it pulls from further.
                closeness = one / (one + sharpness * miss * miss)
                likelihoods[index] *= _STRAY + closeness * closeness
                explained[index] += one if closeness > _EXPLAINED else zero
        exponent = min(1.0, _INDEPENDENT_BEAMS / len(returns))
        return exponent * np.log(likelihoods), explained / np.float64(len(returns))

    @kernel
    def walls_missed(self, poses: Floats, clear: Floats) -> Floats:
        """For each pose, the share of the beams to these points that should have hit a wall."""
        shares = np.zeros(len(poses))
        for index in range(len(poses) if len(clear) else 0):
            shares[index] = self.crossings(poses[index], clear, 0.0)
        return shares

    def crossings(self, pose: Floats, returns: Floats, slack: float) -> float:
        """The share of the beams that would have passed through a wall. Clutter causes none."""
        x, y, yaw, crossed = pose[X], pose[Y], pose[YAW], 0
        for beam in range(len(returns)):
            ahead, left = returns[beam, 0], returns[beam, 1]
            reach = math.sqrt(ahead * ahead + left * left) - slack
            crossed += self.surfaces.cast_ray(x, y, yaw + math.atan2(left, ahead), reach) < reach
        return crossed / len(returns)
