"""A keep-out mask by Nav2's rule: 100 forbids the base's middle, and less only discourages it."""

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Mask
from ....geometry.distance_field import DistanceField
from ....geometry.grid import OCCUPIED, OccupancyGrid

_FULL_TOLL = 4.06  # by which NavFn finds a metre dearer at a value of 100 than at 0
_SHRUNK = 0.7  # share of the reach, so that a right-angled corner stays within it


def core_of(zone: Mask, reach: float) -> Mask:
    """Whatever stays `reach` cells from these is outside the zone, however thin that is."""
    core = np.zeros_like(zone)
    for box in ndimage.find_objects(ndimage.label(zone, np.ones((3, 3)))[0]):
        part = np.pad(zone[box], 1)
        deep = ndimage.distance_transform_edt(part) > _SHRUNK * reach
        is_thin = part & (ndimage.distance_transform_edt(~deep) > reach) if deep.any() else part
        core[box] |= (deep | is_thin)[1:-1, 1:-1]
    return core


def tolls_of(mask: OccupancyGrid, field: DistanceField) -> Floats:
    """For each node of the field."""
    tolls = np.zeros(field.distances.shape, np.float32)
    is_open = field.distances > 0
    tolls[is_open] = mask.values_at(field.node_positions(is_open)).clip(0) * (_FULL_TOLL / OCCUPIED)
    return tolls
