"""A robot with a one-beam LiDAR on a map: it slips, or does not know where it starts."""

from functools import partial

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Integers, Mask
from ...geometry.distance_field import DistanceField
from ...geometry.grid import OccupancyGrid
from ...jit.kernel import kernel
from .lattice import SPLITS, Lattice
from .models import LatticeModel, Localize, ReachGoal, Trip
from .settings import IndoorSettings, IndoorSlipSettings, IndoorStartSettings
from .trips import draw_ends, draw_hypotheses

_PATCH_RADIUS = 1.25  # m
_HYPOTHESES = (100, 250)


def indoor_slip(
    grid: OccupancyGrid, settings: IndoorSlipSettings, rng: np.random.Generator
) -> LatticeModel:
    floor = _Floor(grid, settings)
    lattice = floor.lattice
    start, goals = draw_ends(lattice, settings, floor.everywhere, rng)
    slips = ~floor.everywhere
    while slips.mean() < settings.slippery:
        slips |= lattice.distances(rng.choice(lattice.poses)) <= _PATCH_RADIUS
    return ReachGoal(floor.trip(np.array([start]), goals, slips))


def indoor_start(
    grid: OccupancyGrid, settings: IndoorStartSettings, rng: np.random.Generator
) -> LatticeModel:
    floor = _Floor(grid, settings)
    starts, goals = draw_hypotheses(floor.lattice, settings, floor.everywhere, _HYPOTHESES, rng)
    trip = floor.trip(starts, goals, ~floor.everywhere)
    if settings.objective == "goal":
        return ReachGoal(trip)
    return Localize(trip, settings.hypothesis_cost)


class _Floor:
    def __init__(self, grid: OccupancyGrid, settings: IndoorSettings) -> None:
        self._field = field = DistanceField(grid)
        self._beam = (settings.lidar_range, settings.lidar_step)
        stride = settings.cell / SPLITS / field.spacing
        # Half a node in, so that no beam runs along the edge between two of the map's cells.
        nodes = np.meshgrid(*(np.arange(0.5, n, stride) for n in field.jumps.shape), indexing="ij")
        fits = ndimage.map_coordinates(field.distances, nodes, order=1) >= settings.radius
        origin = (*field.to_map(0.5, 0.5), field.yaw)
        self.lattice = Lattice(fits, settings.cell, origin, settings.start or settings.goal)
        self.everywhere = np.ones(len(self.lattice.poses), bool)

    def trip(self, starts: Integers, goals: Mask, slips: Mask) -> Trip:
        sense = partial(_ranges, self._field, self.lattice.poses, *self._beam)
        sense(starts)  # compiles it
        return Trip(self.lattice, sense, starts, goals, slips, (self._field.jumps > 0, self._beam))


@kernel
def _ranges(
    field: DistanceField, poses: Floats, reach: float, step: float, states: Integers
) -> Integers:
    steps = np.empty_like(states)
    for index, state in enumerate(states):
        x, y, yaw = poses[state]
        steps[index] = int(field.cast_ray(x, y, yaw, reach) / step + 1e-6)
    return steps
