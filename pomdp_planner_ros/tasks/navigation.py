"""Drives a differential-drive base to a goal on a map, from odometry and LiDAR."""

import math
import threading

import numpy as np

from ..core.arrays import Floats
from ..core.errors import ErrorCode, InputError, PlannerError
from ..core.kernel import kernel
from ..core.model import Model
from ..core.particles import Particles
from ..core.rng import Rng
from ..formats.nav2_map import DEMO_MAP, load_map
from ..geometry.poses import Pose, between, wrap_angle
from ..problems.navigation.drive import SPEED, STATE_SIZE, STOP, YAW, X, Y
from ..problems.navigation.localiser import Localiser
from ..problems.navigation.model import Navigation
from ..problems.navigation.settings import NavigationSettings
from ..problems.navigation.site import Site
from .records import Odometry, PoseGuess, Reading, Scan, Twist
from .task import Target, Task

# Scans from one spot are not independent evidence, so the filter waits for this much motion.
_UPDATE_DISTANCE, _UPDATE_ANGLE = 0.04, 0.08
_FEWEST_RETURNS = 5
_LOST_AFTER = 5  # scans in a row that nothing explains
_RISK_SAMPLES = 100
_RISK_TO_REPLAN = 0.05  # of the next twists, part-way through a macro-action
_RISK_TO_REFUSE = 0.25  # of a macro-action's first twist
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
        self.model = Navigation(self.site, settings, None)
        self._filter_rng = rng.split()  # the filter may run on another thread than the mission
        self._lock = threading.Lock()
        self._localiser: Localiser | None = None
        self._odometry: Pose | None = None
        self._filtered_at: Pose | None = None  # the odometry that the localiser has reached
        self._has_scan = False
        self._unexplained_scans = 0
        self._least_cost, self._idle_decisions = math.inf, 0
        self._compile()
        if settings.start_poses:
            self._restart(settings.start_poses, settings.start_spread)

    def _compile(self) -> None:
        localiser = Localiser(self.site, self.settings, np.zeros((50, 3)), Rng())
        localiser.move((0.0, 0.0, 0.0))
        localiser.observe(np.full((_FEWEST_RETURNS, 2), 1e6))
        _share_colliding(self.model, np.zeros((1, STATE_SIZE)), np.zeros((0, 1)), Rng())
        _costs_to_go(self.model, np.zeros((1, STATE_SIZE)))

    def _restart(self, poses: list[Pose], spread: tuple[float, ...]) -> None:
        drawn = self.site.draw_starts(poses, spread, self.settings.particles, self._filter_rng)
        self._localiser = Localiser(self.site, self.settings, drawn, self._filter_rng)
        self._filtered_at, self._has_scan, self._unexplained_scans = self._odometry, False, 0

    def model_for(self, target: Target | None) -> Model:
        goal = self.settings.goal if target is None else target[:2]
        if goal is None:
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no problem.goal")
        model = Navigation(self.site, self.settings, goal)
        states = self.belief().thinned(_RISK_SAMPLES)
        if np.isinf(_costs_to_go(model, states)).all():
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"no way at least {2 * self.site.least_clearance:.2f} m wide leads from the robot"
                f" to goal ({goal[0]:g}, {goal[1]:g})",
            )
        return model

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._least_cost, self._idle_decisions = math.inf, 0

    def sense(self, reading: Reading) -> None:
        with self._lock:
            if isinstance(reading, PoseGuess):
                self._restart([reading.pose], reading.spread)
            elif isinstance(reading, Odometry):
                self._odometry = reading.pose
                self._filtered_at = self._filtered_at or reading.pose
            elif isinstance(reading, Scan):
                self._observe(reading)

    def _observe(self, scan: Scan) -> None:
        if self._localiser is None or self._odometry is None or self._filtered_at is None:
            return
        taken_at = scan.odometry or self._odometry
        motion = between(self._filtered_at, taken_at)
        moved = math.hypot(*motion[:2]) >= _UPDATE_DISTANCE or abs(motion[2]) >= _UPDATE_ANGLE
        if self._has_scan and not moved and not self._unexplained_scans:
            return
        self._localiser.move(motion)
        self._filtered_at = taken_at
        returns = scan.returns(self.settings.lidar_range)
        front, rear, half_width = self.settings.footprint
        on_robot = (-rear <= returns[:, 0]) & (returns[:, 0] <= front)
        returns = returns[~(on_robot & (np.abs(returns[:, 1]) <= half_width))]
        if len(returns) >= _FEWEST_RETURNS:
            update = self._localiser.observe(returns)
            self._has_scan = True
            self.collapses += update.collapsed and not self._unexplained_scans
            lost = update.collapsed and not update.recovered
            self._unexplained_scans = self._unexplained_scans + 1 if lost else 0

    def belief(self) -> Particles:
        if self._localiser is None:
            raise PlannerError(ErrorCode.NO_BELIEF, "set problem.start or publish an initial pose")
        if self._unexplained_scans >= _LOST_AFTER:
            raise PlannerError(
                ErrorCode.BELIEF_LOST, "the scans do not fit the map here: publish an initial pose"
            )
        with self._lock:
            poses, filtered_at, odometry = self._localiser.belief, self._filtered_at, self._odometry
        states = np.zeros((len(poses), STATE_SIZE))
        states[:, :3] = poses.states
        if odometry is not None and filtered_at is not None:
            _shift(states, between(filtered_at, odometry))
        states[:, YAW] = _unwrapped(states[:, YAW])
        return Particles(states, poses.weights)

    def command(self, action: Floats) -> Twist:
        speed, turn_rate = self.model.drive.twists[int(action[0])]
        return Twist(float(speed), float(turn_rate), self.settings.twist_seconds)

    def rest(self) -> Twist:
        limits = (self.settings.max_speed, self.settings.max_turn_rate)
        return Twist(0.0, 0.0, 0.1 + float(np.divide(limits, self.settings.acceleration).max()))

    def is_done(self) -> bool:
        belief = self.belief()
        away = np.hypot(*(belief.states[:, :2] - self.model.goal).T)
        if (
            belief.weights[away <= self.settings.goal_tolerance].sum()
            >= self.settings.goal_confidence
        ):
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
        """Twists run open loop, but the scans that came in meanwhile can cut a macro-action short."""
        states = self.belief().thinned(_RISK_SAMPLES)
        if done == 0:
            return self._risk(states, actions[:1]) <= _RISK_TO_REFUSE
        states[:, SPEED:] = self.model.drive.twists[int(actions[done - 1, 0])]
        return self._risk(states, actions[done : done + 2]) <= _RISK_TO_REPLAN

    def risk(self, actions: Floats) -> float:
        return self._risk(self.belief().thinned(_RISK_SAMPLES), actions)

    def _risk(self, states: Floats, actions: Floats) -> float:
        then_stop = np.vstack((actions, [[STOP]]))
        return _share_colliding(self.model, states, then_stop, self.rng)

    def pose(self, belief: Particles) -> Pose:
        x, y, yaw = self.model.most_likely_state(belief)[:3]
        return float(x), float(y), wrap_angle(yaw)

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        poses = [self.pose(belief)]
        state = np.array([*poses[0], 0.0, 0.0])
        for twist in map(self.command, actions):
            self.model.drive.advance(state, twist.speed, twist.turn_rate, twist.seconds)
            poses.append((float(state[X]), float(state[Y]), wrap_angle(state[YAW])))
        return poses


def _shift(states: Floats, motion: Pose) -> None:
    cos, sin = np.cos(states[:, YAW]), np.sin(states[:, YAW])
    states[:, X] += cos * motion[0] - sin * motion[1]
    states[:, Y] += sin * motion[0] + cos * motion[1]
    states[:, YAW] += motion[2]


def _unwrapped(yaws: Floats) -> Floats:
    """The same headings, cut at their widest gap so that no mode is split by the wrap-round."""
    ordered = np.sort(yaws % math.tau)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    cut = ordered[gaps.argmax()] + gaps.max() / 2 - math.tau
    return (yaws - cut) % math.tau + cut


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
