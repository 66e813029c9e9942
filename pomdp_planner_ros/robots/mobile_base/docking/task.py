"""Parks a differential-drive base in a bay, with navigation's filter and guard."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError, PlannerError
from ....core.model import Model
from ....core.particles import Particles
from ....core.rng import Rng
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, wrap_angle
from ....tasks.marks import Mark
from ....tasks.records import Goal, Heading, Map, Odometry, PoseGuess, Reading, Scan, Twist
from ....tasks.task import Forecast, Target, Task, TwistLimits
from ..control.guard import BrakingGuard
from ..control.pilot import CONTROL_PERIOD, Pilot
from ..intake import Intake
from ..localisation.pose_tracker import PoseTracker
from ..planning.maps import Maps
from ..planning.site import Site
from .model import YAW, Docking, X, Y
from .settings import BAY, DockingSettings

FURTHEST_START = 4.0  # m from the goal, as the search knows no route round obstacles
_PATIENCE = 20.0  # s in which the goal must come nearer by a step
_LAG = 0.1  # s from a command to the wheels
_LAST_STRETCH = 0.12  # m, within which it stops for each decision
_SURE = 0.9  # share of the tolerances that the belief must be within, as it may be a little off
_FORECAST_SAMPLES = 300


class DockingTask(Task):
    settings_type = DockingSettings
    model_type = Docking
    default_solver = "advt"
    scenario = f"{__package__.rpartition('.')[0]}.simulation.bay:BayScenario"
    streams = (Odometry, Scan)
    takes_target = True
    control_period = CONTROL_PERIOD
    model: Docking

    def __init__(self, settings: DockingSettings, rng: Rng, site: Site | None = None) -> None:
        super().__init__(settings, rng)
        self._maps = maps = Maps(settings, site)
        self.readings = (Odometry, Scan, Heading, PoseGuess, *maps.readings)
        limits = settings.max_speed, settings.max_turn_rate, *settings.acceleration
        self.twist_limits = TwistLimits(*limits)
        self.guard = self._braking_guard = guard = BrakingGuard(settings)
        self.pilot = Pilot(guard)
        self._tracker = PoseTracker(self.site, settings, rng.split(), guard.odometer)
        self._intake = Intake(settings, maps, self._tracker, guard, self.pilot)
        self.begin(Docking(self.site, settings, BAY))  # a stand-in until there is a goal
        self.is_begun = False
        if Map not in maps.awaited:
            self._intake.start()

    @property
    def site(self) -> Site:
        return self._maps.site

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        return self.model_for_goal(Goal(target=target, risk=risk))

    def model_for_goal(self, goal: Goal) -> Model:
        if goal.via or goal.risk:
            raise InputError(ErrorCode.INVALID_GOAL, "docking takes no via points and no risk")
        pose: Any = (*goal.target[:2], goal.yaw) if goal.target else self.settings.goal
        if pose is None or pose[YAW] is None:
            remedy = "set problem.goal, or send a pose to a node with goal_heading"
            raise InputError(ErrorCode.INVALID_GOAL, f"docking needs a heading: {remedy}")
        x, y, yaw = pose
        site, name = self._intake.newest_site(), f"the goal ({x:g}, {y:g}, {yaw:g})"
        if site.grid.cell_at(x, y) is None:
            raise InputError(ErrorCode.GOAL_OFF_MAP, f"{name} is off the map")
        if site.footprint.touches(site.field, x, y, yaw):
            raise InputError(ErrorCode.GOAL_IN_OBSTACLE, f"the base does not fit at {name}")
        if (away := math.dist(self.pose(self.belief())[:2], (x, y))) > FURTHEST_START:
            cause = f"{name} is {away:.1f} m away: navigate to within {FURTHEST_START:g} m first"
            raise InputError(ErrorCode.GOAL_UNREACHABLE, cause)
        return Docking(site, self.settings, (x, y, yaw))

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._best_value, self._neared_at = -math.inf, self.pilot.seconds
        self._relocations = self._tracker.relocations
        self.pilot.begin()

    def sense(self, reading: Reading) -> None:
        self._intake.sense(reading)
        self.collapses = self._tracker.collapses

    def belief(self) -> Particles:
        self._maps.require_complete()
        belief = self._tracker.belief()
        return Particles(belief.states[:, :3], belief.weights)

    def command(self, action: Floats) -> Iterator[Twist]:
        twist = Twist(float(action[0]), float(action[1]), self.model.seconds)
        yield from self.pilot.drive(twist, lambda: math.inf)
        value = self.model.leaf_value(np.array(self.pose(self.belief())))
        if value > self._best_value + 1.0:
            self._best_value, self._neared_at = value, self.pilot.seconds

    def rest(self) -> Iterator[Twist]:
        return self.pilot.rest()

    def may_continue(self, actions: Floats, done: int) -> bool:
        return not self.pilot.was_cut_short

    def forecast(self, actions: Floats, done: int, seconds: float) -> Forecast | None:
        belief, model = self.belief(), self.model
        if math.dist(self.pose(belief)[:2], model.goal[:2]) < _LAST_STRETCH:
            return None
        states = belief.thinned(_FORECAST_SAMPLES)
        for twist, held in ((self.pilot.velocity, _LAG), (actions[done], model.seconds)):
            _roll_all(states, twist, held)
        return Forecast(1, Particles(states))

    def is_done(self) -> bool:
        belief, settings, goal = self.belief(), self.settings, self.model.goal
        if self._tracker.relocations != self._relocations:
            cause = "the robot was found elsewhere on the map: send the goal again"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        away = np.hypot(*(belief.states[:, :2] - goal[:2]).T)
        turned = np.abs((belief.states[:, YAW] - goal[YAW] + math.pi) % math.tau - math.pi)
        is_there = (
            np.maximum(away / settings.goal_tolerance, turned / settings.yaw_tolerance) <= _SURE
        )
        if belief.weights @ is_there >= settings.goal_confidence:
            if self._tracker.doubt.is_strained:
                cause = "this should be the bay, but the scans contradict the map here"
                raise PlannerError(ErrorCode.BELIEF_LOST, cause)
            return True
        if self.pilot.seconds - self._neared_at > _PATIENCE:
            cause = f"the goal came no nearer in {_PATIENCE:g} s: {self._hindrance(belief)}"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        return False

    def _hindrance(self, belief: Particles) -> str:
        if math.dist(self.pose(belief)[:2], self.model.goal[:2]) < self.settings.goal_tolerance:
            spread = belief.deviation()[:2].max()
            return f"it seems to be there, but with a deviation of {spread:.3f} m it cannot be sure"
        return (
            "the LiDAR sees an obstacle in the way" if self.pilot.is_held else "it found no way on"
        )

    def pose(self, belief: Particles) -> Pose:
        x, y, yaw = belief.heaviest_mode(np.array([0.3, 0.3, 0.5])).mean()
        return float(x), float(y), wrap_angle(yaw)

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        poses = [self.pose(belief)]
        for twist in actions:
            _roll_all(state := np.array(poses[-1:]), twist, self.model.seconds)
            poses.append(tuple(state[0]))
        return poses

    def marks(self) -> list[Mark]:
        return [Mark("goal", self.model.goal[None, :2], 2 * self.settings.goal_tolerance)]

    def shown_map(self) -> OccupancyGrid | None:
        return None if Map in self._maps.awaited else self.site.as_given


def _roll_all(states: Floats, twist: Floats | tuple[float, float], seconds: float) -> None:
    middle = states[:, YAW] + 0.5 * twist[1] * seconds
    states[:, X] += twist[0] * seconds * np.cos(middle)
    states[:, Y] += twist[0] * seconds * np.sin(middle)
    states[:, YAW] += twist[1] * seconds
