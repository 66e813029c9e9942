"""What a map's cells mean to a LiDAR and to a base: which are walls, and which are floor."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....geometry.distance_field import DistanceField
from ....geometry.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

_SPECK_CELLS, _SPECK_AREA = 5, 0.04  # m²
_NEIGHBOURHOOD, _MOST_SPECKS = 9, 0.2  # cells a side, and their share; more make a patch
_NO_WALL_NEAR, _EDGE_CELLS = 1.0, 4  # m from every occupied cell, and how thick an edge is
_BEYOND = 1.0  # m from any wall, for whatever lies off the lattice


def without_specks(grid: OccupancyGrid) -> OccupancyGrid:
    """SLAM leaves single cells of a floor unknown. A larger patch may be a stairwell, and stays."""
    is_unknown = grid.cells == UNKNOWN
    patches, count = ndimage.label(is_unknown)
    labels = patches[is_unknown]
    most = min(_SPECK_CELLS, _SPECK_AREA / grid.resolution**2 + 1e-6)
    is_speck = np.zeros_like(is_unknown)
    is_speck[is_unknown] = (np.bincount(labels, minlength=count + 1) <= most)[labels]
    if not is_speck.any():
        return grid
    shares = ndimage.uniform_filter(is_speck * np.uint8(255), _NEIGHBOURHOOD)
    is_speck &= shares <= 255 * _MOST_SPECKS
    return replace(grid, cells=np.where(is_speck, np.int8(FREE), grid.cells))


def walls_of(grid: OccupancyGrid, floor: DistanceField) -> DistanceField:
    """Occupied cells alone stop a ray. Far from any, the map's edge may be a wall too."""
    occupied = floor.cells_of(grid.cells >= OCCUPIED // 2)
    walls = floor.with_cells(occupied)
    is_edge = ~floor.cells_of(np.ones(grid.cells.shape, bool)) & (
        walls.distances[:-1, :-1] > _NO_WALL_NEAR
    )
    is_edge &= floor.distances[:-1, :-1] > -_EDGE_CELLS * floor.spacing
    distances = np.array(
        (floor.with_cells(occupied | is_edge) if is_edge.any() else walls).distances
    )
    distances[[0, -2, -1]] = distances[:, [0, -2, -1]] = _BEYOND
    return walls.with_distances(distances)
