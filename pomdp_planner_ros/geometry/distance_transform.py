"""Exact Euclidean distances on a lattice: to marked cells, and to points that lie between nodes."""

import math

import numpy as np

from ..core.arrays import Floats, Mask
from ..jit.kernel import kernel

_NONE_NEAR = 30_000.0  # cells


def node_distances(cells: Mask) -> Floats:
    """From each node to the nearest marked cell, in cells. That nearest point is always a node."""
    padded = np.pad(cells, 1, mode="edge")
    touching = padded[:-1, :-1] | padded[1:, :-1] | padded[:-1, 1:] | padded[1:, 1:]
    distances = np.where(touching, np.float32(0), np.float32(_NONE_NEAR))
    _transform(distances)
    return distances


@kernel
def _transform(distances: Floats) -> None:
    """In place, after Felzenszwalb and Huttenlocher. SciPy's takes far more memory and time."""
    height, width = distances.shape
    one = np.float32(1)
    for row in range(1, height):
        for column in range(width):
            distances[row, column] = min(distances[row, column], distances[row - 1, column] + one)
    for row in range(height - 2, -1, -1):
        for column in range(width):
            distances[row, column] = min(distances[row, column], distances[row + 1, column] + one)
    # Each column gives the row a parabola. Those of the lower envelope are kept.
    columns, lifts, starts = np.empty(width), np.empty(width), np.empty(width)
    for row in range(height):
        count = 0
        for column in range(width):
            lift, start = float(distances[row, column]) ** 2, -math.inf
            while count:
                other = columns[count - 1]
                start = (column + other + (lift - lifts[count - 1]) / (column - other)) / 2
                if start > starts[count - 1]:
                    break
                count -= 1
            columns[count], lifts[count], starts[count] = column, lift, start
            count += 1
        for column in range(width - 1, -1, -1):
            while starts[count - 1] > column:
                count -= 1
            squared = (column - columns[count - 1]) ** 2 + lifts[count - 1]
            distances[row, column] = math.sqrt(squared)


@kernel
def stamp_points(distances: Floats, points: Floats, spacing: float, reach: float) -> None:
    """Lower each node's metres to those of the nearest point, if that is within `reach`.

    Points are rows of a column and a row, with their fractions.
    """
    (height, width), cells = distances.shape, reach / spacing
    for index in range(len(points)):
        column, row = points[index, 0], points[index, 1]
        first, last = max(math.ceil(column - cells), 0), min(int(column + cells) + 1, width)
        for low in range(max(math.ceil(row - cells), 0), min(int(row + cells) + 1, height)):
            up, across = np.float32((low - row) * spacing), np.float32((first - column) * spacing)
            line, step = distances[low, first : max(last, first)], np.float32(spacing)
            for left in range(len(line)):
                gap = across + np.float32(np.int32(left)) * step
                line[left] = min(line[left], np.sqrt(gap * gap + up * up))
