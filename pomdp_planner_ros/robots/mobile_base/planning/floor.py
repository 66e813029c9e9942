"""What a map's cells mean to a LiDAR and to a base: which are walls, and which are floor."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....core.arrays import Mask
from ....geometry.distance_field import DistanceField
from ....geometry.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

_SPECK_CELLS, _SPECK_AREA = 5, 0.04  # m²
_NEIGHBOURHOOD, _MOST_SPECKS = 9, 0.2  # cells a side, and their share; more make a patch
_NO_WALL_NEAR, _EDGE_CELLS = 1.0, 4  # m from every occupied cell, and how thick an edge is
_BEYOND = 1.0  # m from any wall, for whatever lies off the lattice
_ROOMY = 0.3  # m of clearance that a streak lacks
_RAGGED, _MOST_BARE = 0.12, 0.3  # m that a wall may lie behind the floor's rim; share with none
_BLOCK, _BLOCKS = 1.0, 7  # m a side, and blocks a side, of the surroundings that judge a rim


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


def with_faint_walls(walls: DistanceField, floor: DistanceField) -> DistanceField:
    """Where much of the floor's rim is unknown space, returns may end on that too."""
    is_faint = _has_faint_walls(floor, walls)
    is_faint[[0, -2, -1]] = is_faint[:, [0, -2, -1]] = False
    if not is_faint.any():
        return walls
    return walls.with_distances(np.where(is_faint, floor.distances, walls.distances))


def _has_faint_walls(floor: DistanceField, walls: DistanceField) -> Mask:
    """The nodes round which much of the floor ends at no occupied cell.

    A map's thresholds can leave whole walls unknown. The thin streaks that single beams clear
    through doors and windows have no say.
    """
    is_roomy = ndimage.maximum_filter(
        floor.distances >= _ROOMY, 2 * round(_ROOMY / floor.spacing) + 3
    )
    (rows, columns), (height, width) = np.nonzero(is_roomy & (floor.distances == 0)), is_roomy.shape
    side = max(round(_BLOCK / floor.spacing), 1)
    votes = np.zeros((height // side + 1, width // side + 1))
    is_bare = walls.distances[rows, columns] > _RAGGED
    np.add.at(votes, (rows // side, columns // side), is_bare - _MOST_BARE)
    is_faint = ndimage.convolve(votes, np.ones((_BLOCKS, _BLOCKS)), mode="constant") > 0
    return is_faint.repeat(side, 0).repeat(side, 1)[:height, :width]
