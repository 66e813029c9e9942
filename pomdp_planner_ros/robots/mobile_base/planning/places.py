"""Informative places: where a scan pins the robot's position down best."""

import math

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats
from ....geometry.distance_field import DistanceField
from ....jit.kernel import kernel

_PROBE_SPACING = 0.5  # m
_PLACE_SPACING = 3.0  # m; a place is the best probe in a square of this side
_BEAMS = 36
_LEAST_INFORMATION = 1.5  # in beams that meet a wall squarely


def find_places(
    field: DistanceField, surfaces: DistanceField, clearance: float, lidar_range: float
) -> Floats:
    """Rows of x, y. Corners, doorways and junctions qualify; bare corridors and halls do not."""
    stride = max(1, round(_PROBE_SPACING / field.spacing))
    probes = np.zeros(field.distances.shape, bool)
    probes[::stride, ::stride] = field.distances[::stride, ::stride] >= clearance
    scores = np.zeros(probes[::stride, ::stride].shape)
    scores[probes[::stride, ::stride]] = _information(
        surfaces, field.node_positions(probes), lidar_range
    )
    best_nearby = ndimage.maximum_filter(scores, round(_PLACE_SPACING / _PROBE_SPACING) | 1)
    probes[::stride, ::stride] = (scores == best_nearby) & (scores >= _LEAST_INFORMATION)
    return field.node_positions(probes)


@kernel
def _information(field: DistanceField, positions: Floats, lidar_range: float) -> Floats:
    """The Fisher information of a scan in the direction where it has least.

    A beam fixes the position only along the normal of the wall that it hits.
    """
    scores, step = np.empty(len(positions)), field.spacing
    for index in range(len(positions)):
        xx = xy = yy = 0.0
        for beam in range(_BEAMS):
            angle = beam * math.tau / _BEAMS
            distance = field.cast_ray(positions[index, 0], positions[index, 1], angle, lidar_range)
            if distance < lidar_range:
                x = positions[index, 0] + distance * math.cos(angle)
                y = positions[index, 1] + distance * math.sin(angle)
                across = field.clearance(x + step, y) - field.clearance(x - step, y)
                up = field.clearance(x, y + step) - field.clearance(x, y - step)
                weight = 1.0 / (across * across + up * up + 1e-9)
                xx += weight * across * across
                xy += weight * across * up
                yy += weight * up * up
        scores[index] = (xx + yy) / 2 - math.sqrt(((xx - yy) / 2) ** 2 + xy * xy)
    return scores
