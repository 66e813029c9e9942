"""A rover among pits, mounds and landmarks. Only a rollout can tell where it may drive."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...core.arrays import Floats, Integers
from .lattice import SPLITS, Lattice
from .models import LatticeModel, Localize, ReachGoal, Trip
from .rover import Rover
from .settings import TerrainSettings
from .trips import draw_hypotheses

_SIDE, _CELL, _MARGIN = 15.0, 0.5, 1.0  # m; the lattice keeps the margin from the field's edge
_INLAND = 3.0  # m from the edge to a drawn start or goal, since the robot cannot sense the edge
_SPACING = 0.25  # m between heights
_HYPOTHESES = (30, 50)
_CLEARING = 1.75  # m from any start or goal to the middle of a hazard


class Checked(LatticeModel):
    rover: Rover
    reward_span = 1000.0  # the price of an invalid action; finding it by sampling takes a minute

    def is_valid(self, state: int, action: int) -> bool:
        x, y, yaw = self.trip.lattice.poses[state].tolist()
        return self.rover.can_track((x, y, yaw), action)


class RoughGoal(Checked, ReachGoal):
    pass


class RoughLocalize(Checked, Localize):
    pass


def rough_terrain(settings: TerrainSettings, rng: np.random.Generator) -> LatticeModel:
    fits = np.ones((round((_SIDE - 2 * _MARGIN) / _CELL) * SPLITS + 1,) * 2, bool)
    lattice = Lattice(fits, _CELL, (_MARGIN, _MARGIN, 0.0))
    is_inland = np.abs(lattice.poses[:, :2] - _SIDE / 2).max(axis=1) <= _SIDE / 2 - _INLAND
    starts, goals = draw_hypotheses(lattice, settings, is_inland, _HYPOTHESES, rng)
    ends = np.vstack([lattice.poses[starts, :2], lattice.poses[goals, :2]])
    heights = _draw_heights(settings.hazards, ends, rng)
    sights = _sights(lattice, _draw_landmarks(settings.landmarks, rng), settings.landmark_range)
    trip = Trip(lattice, sights.take, starts, goals, np.zeros_like(goals), (heights, sights))
    is_goal = settings.objective == "goal"
    model = RoughGoal(trip) if is_goal else RoughLocalize(trip, settings.hypothesis_cost)
    model.rover = Rover(heights, _SPACING, _CELL)
    return model


def _draw_heights(hazards: int, ends: Floats, rng: np.random.Generator) -> Floats:
    """Gentle swells, and pits and mounds of which some can be crossed."""
    y, x = np.mgrid[: round(_SIDE / _SPACING) + 1, : round(_SIDE / _SPACING) + 1] * _SPACING
    heights = ndimage.gaussian_filter(rng.normal(size=x.shape), 1.0 / _SPACING)
    heights *= 0.04 / heights.std()
    spots = rng.uniform(0, _SIDE, (10 * hazards, 2))
    for middle_x, middle_y in spots[KDTree(ends).query(spots)[0] > _CLEARING][:hazards]:
        width, height = rng.uniform(0.3, 0.6), rng.choice([-1, 1]) * rng.uniform(0.2, 0.7)
        heights += height * np.exp(-((x - middle_x) ** 2 + (y - middle_y) ** 2) / (2 * width**2))
    return heights


def _draw_landmarks(across: int, rng: np.random.Generator) -> Floats:
    """One in each square of a grid."""
    squares = np.indices((across, across)).reshape(2, -1).T
    return (squares + rng.random(squares.shape)) * _SIDE / across


def _sights(lattice: Lattice, landmarks: Floats, reach: float) -> Integers:
    """For each state: the number of the nearest landmark, or 0 if none is in range."""
    sights, nearest = np.zeros(len(lattice.poses), np.int64), np.full(len(lattice.poses), reach)
    for number, landmark in enumerate(landmarks, 1):
        away = lattice.distances(landmark)
        sights, nearest = np.where(away < nearest, number, sights), np.minimum(away, nearest)
    return sights
