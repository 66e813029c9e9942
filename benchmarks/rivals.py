"""Navigation with one part of its belief taken away, to show what that part does."""

import dataclasses

import numpy as np

from pomdp_planner_ros import Particles
from pomdp_planner_ros.robots.mobile_base.perception.movers import (
    ERRATIC,
    SPEED_VARIANCE,
    VX,
    VY,
)
from pomdp_planner_ros.robots.mobile_base.planning.states import likeliest_state
from pomdp_planner_ros.robots.mobile_base.stairwell import StairwellSettings
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask


class StandingStill(NavigationTask):
    """It tracks people, keeps the same distance and decides as often, but knows no velocity."""

    def _movers(self):
        movers, seconds = super()._movers()
        movers = movers.copy()
        movers[:, [VX, VY, SPEED_VARIANCE, ERRATIC]] = 0.0
        return movers, seconds


class OwnPose(NavigationTask):
    """Its route, its search and its checks see only the likeliest pose, and expect no drift."""

    def __init__(self, settings, *rest):
        super().__init__(dataclasses.replace(settings, risk=1.0), *rest)

    def belief(self):
        return Particles(np.tile(likeliest_state(super().belief()), (2, 1)))


class OwnPoseAtStairwell(OwnPose):
    settings_type = StairwellSettings


# A row's name, and its task and solver.
FULL = {"`rop-ras3`": ("navigation", "rop-ras3")}
NO_SEARCH = {"No search": ("navigation", "reference-policy")}
STANDING_STILL = {"People stand still": ("rivals:StandingStill", "rop-ras3")}
OWN_POSE = {"Likeliest pose": ("rivals:OwnPose", "most-likely-state")}
