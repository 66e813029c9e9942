"""Fills in what a navigation run leaves open: its start, its goal, and the robot's true pose."""

import dataclasses
import math

from ....core.rng import Rng
from ....geometry.poses import Pose
from ..planning.site import Site
from ..settings import NavigationSettings

TRIP_DISTANCE = 15.0  # m in a straight line, or as near to it as the map allows


def complete_trip(site: Site, settings: NavigationSettings, rng: Rng) -> NavigationSettings:
    """The settings, with a drawn start or goal where they have none."""
    start, goal = settings.start, settings.goal
    if start is None:
        near = None if goal is None else (goal[0], goal[1])
        start = (*site.draw_far_point(near, TRIP_DISTANCE, rng), rng.uniform(-math.pi, math.pi))
    if goal is None:
        goal = site.draw_far_point((start[0], start[1]), TRIP_DISTANCE, rng)
    return dataclasses.replace(settings, start=start, goal=goal)


def draw_true_start(site: Site, settings: NavigationSettings, rng: Rng) -> Pose:
    """A draw from the initial belief: the robot is near its stated start, not on it."""
    chosen = settings.start_poses[rng.integers(len(settings.start_poses))]
    x, y, yaw = site.draw_starts(chosen, settings.start_spread, 1, rng)[0]
    return float(x), float(y), float(yaw)
