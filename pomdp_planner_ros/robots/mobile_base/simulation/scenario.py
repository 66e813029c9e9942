"""Trips on the kinematic base, with a drawn start or goal where the settings have none."""

import dataclasses
import math
from functools import cached_property

from ....core.particles import Particles
from ....core.rng import Rng
from ....geometry.poses import Pose
from ....tasks.task import Task
from ....tasks.world import Scenario, World
from ..planning.maps import load_site
from ..planning.site import Site
from ..settings import NavigationSettings
from .kinematic_base import KinematicBase

TRIP_DISTANCE = 15.0  # m in a straight line, or as near to it as the map allows


class TripScenario(Scenario):
    initial_belief: Particles  # of the last episode, before its first scan

    @cached_property
    def _site(self) -> Site:
        return load_site(self.settings)

    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        site = self._site
        trip = complete_trip(site, self.settings, world_rng)
        task = self._problem.source(trip, task_rng, site)
        self.initial_belief, start = task.belief(), draw_true_start(site, trip, world_rng)
        return task, KinematicBase(task.sense, site, trip, start, world_rng)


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
    spread = (0.0, 0.0) if settings.mapless else settings.start_spread
    x, y, yaw = site.draw_starts(chosen, spread, 1, rng)[0]
    return float(x), float(y), float(yaw)
