"""Drives a differential-drive base to a goal on a map, from odometry and LiDAR."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.errors import ErrorCode, InputError, PlannerError
from ..core.kernel import kernel, precompile
from ..core.model import Model
from ..core.particles import Particles
from ..core.rng import Rng
from ..formats.nav2_map import DEMO_MAP, load_map
from ..geometry.poses import Pose, inverse, transformed, wrap_angle
from ..problems.navigation.drive import SPEED, STATE_SIZE, STOP, YAW, Drive, X, Y
from ..problems.navigation.model import Navigation
from ..problems.navigation.settings import NavigationSettings
from ..problems.navigation.site import Site
from .pose_tracker import PoseTracker
from .records import Odometry, PoseGuess, Reading, Scan, Twist
from .task import Target, Task

_RISK_SAMPLES = 100
_RISK_TO_REPLAN = 0.05  # of the next twists, part-way through a macro-action
_RISK_TO_REFUSE = 0.25  # of a macro-action's first twist
_RETURNS_TO_REFUSE = 3  # in the base's way; fewer may be noise from a wall beside it
_STOPPING_ROOM = 0.06  # m kept free beyond where a twist would end
_REFUSALS = 20  # in a row, after which the way counts as blocked
_PATIENCE = 150  # decisions that bring the goal no nearer


def load_site(settings: NavigationSettings) -> Site:
    return Site(load_map(settings.map or DEMO_MAP), settings)


class NavigationTask(Task):
    settings_type = NavigationSettings
    model_type = Navigation
    readings = (Odometry, Scan, PoseGuess)
    streams = (Odometry, Scan)
    model: Navigation

    def __init__(self, settings: NavigationSettings, rng: Rng, site: Site | None = None) -> None:
        super().__init__(settings, rng)
        self.site = site or load_site(settings)
        self.begin(Navigation(self.site, settings, None))
        self._tracker = PoseTracker(self.site, settings, rng.split())
        if settings.start_poses:
            self._tracker.restart(settings.start_poses, settings.start_spread)
        # Compile now what a goal will need.
        states = np.zeros((1, STATE_SIZE))
        precompile(_share_colliding, self.model, states, states, rng)
        precompile(_costs_to_go, self.model, states)
        precompile(Drive.advance, self.model.drive, states[0], 0.0, 0.0, 0.0)

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        goal = self.settings.goal if target is None else target[:2]
        if goal is None:
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no problem.goal")
        model = Navigation(self.site, self.settings, goal)
        if np.isinf(_costs_to_go(model, self._sample())).all():
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"no way at least {2 * self.site.least_clearance:.2f} m wide leads from the robot"
                f" to goal ({goal[0]:g}, {goal[1]:g})",
            )
        return model

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._least_cost, self._idle_decisions, self._refusals = math.inf, 0, 0

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, PoseGuess):
            self._tracker.restart([reading.pose], reading.spread)
        elif isinstance(reading, Odometry):
            self._tracker.add_odometry(reading.pose)
        elif isinstance(reading, Scan):
            self._tracker.add_scan(reading)
            self.collapses = self._tracker.collapses

    def belief(self) -> Particles:
        return self._tracker.belief()

    def command(self, action: Floats) -> Twist:
        speed, turn_rate = self.model.drive.twists[int(action[0])]
        return Twist(float(speed), float(turn_rate), self.settings.twist_seconds)

    def rest(self) -> Twist:
        limits = (self.settings.max_speed, self.settings.max_turn_rate)
        return Twist(0.0, 0.0, 0.1 + float(np.divide(limits, self.settings.acceleration).max()))

    def is_done(self) -> bool:
        belief, settings = self.belief(), self.settings
        there = np.hypot(*(belief.states[:, :2] - self.model.goal).T) <= settings.goal_tolerance
        if belief.weights[there].sum() >= settings.goal_confidence:
            return True
        cost = float(np.median(_costs_to_go(self.model, belief.thinned(_RISK_SAMPLES))))
        self._idle_decisions += 1
        if cost < self._least_cost - 0.1:
            self._least_cost, self._idle_decisions = cost, 0
        if self._idle_decisions > _PATIENCE:
            message = f"the goal came no nearer in {_PATIENCE} decisions"
            raise PlannerError(ErrorCode.NO_PROGRESS, message)
        return False

    def may_continue(self, actions: Floats, done: int) -> bool:
        """Twists run open loop, but what was sensed meanwhile can cut a macro-action short."""
        states = self._sample()
        if done:
            states[:, SPEED:] = self.model.drive.twists[int(actions[done - 1, 0])]
        if self._sees_obstacle(states[0, SPEED:], actions[done]):
            self._refusals += 1
            if self._refusals >= _REFUSALS:
                raise PlannerError(ErrorCode.NO_PROGRESS, "the LiDAR sees an obstacle in the way")
            return False
        self._refusals = 0
        if done:
            return self._risk(states, actions[done : done + 2]) <= _RISK_TO_REPLAN
        return self._risk(states, actions[:1]) <= _RISK_TO_REFUSE

    def _sees_obstacle(self, velocity: Floats, action: Floats) -> bool:
        """Asks the scan alone, so it holds even when the map or the belief is wrong."""
        poses = self._rehearse(np.array([0.0, 0.0, 0.0, *velocity]), np.array([action, [STOP]]))
        room = _STOPPING_ROOM * np.sign(self.command(action).speed)
        seen = self._tracker.seen_from_base()
        in_the_way = np.zeros(len(seen), bool)
        for pose in poses:
            relative = transformed(inverse(pose), seen)
            in_the_way |= self.site.footprint.covers(relative)
        # The room is kept only ahead of the axle's path, or every door frame would intrude on it.
        beyond = self.site.footprint.covers(relative - (room, 0.0))
        in_the_way |= beyond & (np.abs(relative[:, 1]) < 0.8 * self.site.footprint.half_width)
        return in_the_way.sum() >= _RETURNS_TO_REFUSE

    def risk(self, actions: Floats) -> float:
        return self._risk(self._sample(), actions)

    def _sample(self) -> Floats:
        return self.belief().thinned(_RISK_SAMPLES)

    def _risk(self, states: Floats, actions: Floats) -> float:
        then_stop = np.vstack((actions, [[STOP]]))
        return _share_colliding(self.model, states, then_stop, self.rng)

    def pose(self, belief: Particles) -> Pose:
        return _pose_of(self.model.most_likely_state(belief))

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        state = self.model.most_likely_state(belief)
        return [_pose_of(state), *self._rehearse(state, actions)]

    def _rehearse(self, state: Floats, actions: Floats) -> list[Pose]:
        """The pose after each action, without noise."""
        poses = []
        for twist in map(self.command, actions):
            self.model.drive.advance(state, twist.speed, twist.turn_rate, twist.seconds)
            poses.append(_pose_of(state))
        return poses


def _pose_of(state: Floats) -> Pose:
    return float(state[X]), float(state[Y]), wrap_angle(state[YAW])


@kernel
def _share_colliding(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    collisions = 0
    for index in range(len(states)):
        for step in range(len(actions)):
            if model.collides(states[index], int(actions[step, 0]), rng):
                collisions += 1
                break
    return collisions / len(states)


@kernel
def _costs_to_go(model: Navigation, states: Floats) -> Floats:
    costs = np.empty(len(states))
    for index in range(len(states)):
        costs[index] = model.route.cost(states[index, X], states[index, Y])
    return costs
