"""Navigation as a sampling model."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.model import TO_GOAL, Model
from ....core.particles import Particles
from ....core.rng import Rng
from ....core.spaces import Discrete
from ....geometry.cost_to_go import CostToGo, cost_per_metre
from ....geometry.distance_field import DistanceField
from ....geometry.poses import Pose, norm, wrapped
from ....jit.vectors import copy_into
from ..settings import NavigationSettings
from .crowd import NOBODY_MOVES, Crowd
from .dodges import NO_COURSE, Dodges
from .drive import (
    CLOCK,
    HYPOTHESIS,
    RECKONED,
    SPEED,
    STATE_SIZE,
    STOP,
    TURN_RATE,
    TWIST_NAMES,
    YAW,
    Drive,
    X,
    Y,
)
from .lookalikes import Lookalikes
from .macro_actions import MacroActions
from .route import Route
from .site import WELL_WITHIN, Point, Site
from .states import RESOLUTION, likeliest_state

GOAL_REWARD = 100.0
CLEAR, HALTED, COLLIDED = range(3)  # how a twist ends
_HALT_COST = 10.0  # of a stop by the guard, and twice as much more from top speed
_TURN_COST, _REVERSE_COST = 0.3, 0.15  # extra, so that driving on beats dithering
_NO_ROUTE = 1e4  # twists still to go from where no route begins
_CORNERED = 200.0  # twists more, in doubt and where no way is safe for every hypothesis
_SWEEP_STEP = 0.1  # m between collision checks
_PASSING, _PASSING_ARC = 0.25, 0.6  # m from a via point, and m in which to make its bend
_SEEN_HALF, _SEEN_CELL, _SEEN_ROOM = 4.0, 0.05, 0.25  # m


class Aim(NamedTuple):
    point: Point = (math.nan, math.nan)
    yaw: float | None = None
    bend: float | None = None  # rad by which the way turns at a via point; None at the goal


class Guidance(NamedTuple):
    route: Route
    doubt: Lookalikes
    wary_route: Route  # that of `doubt`
    seen: DistanceField  # in the reckoned frame
    crowd: Crowd
    course: Floats  # of the last plan
    # Where dead reckoning's origin lies by the belief's mean, if the route bears the risk of drift.
    frame: Floats = np.zeros(0)


def seen_field(site: Site, reckoned: Pose, obstacles: Floats) -> DistanceField:
    reach, half = (
        site.footprint.turning_radius + _SEEN_ROOM,
        _SEEN_HALF + site.footprint.turning_radius,
    )
    nodes, corner = round(2 * half / _SEEN_CELL), (reckoned[0] - half, reckoned[1] - half, 0.0)
    empty = DistanceField.of_distances(
        corner, _SEEN_CELL, np.full((nodes, nodes), reach, np.float32)
    )
    return empty.with_distances(empty.stamped(obstacles, reach))


def _passing_speed(drive: Drive, bend: float | None) -> float:
    return 0.0 if bend is None else _PASSING_ARC * drive.top_turn_rate / max(bend, 1e-3)


def aimless(site: Site, settings: NavigationSettings, journey: Any = None) -> "Navigation":
    """It serves to compile and check solvers, and until there is a pose, but not to plan."""
    nowhere = CostToGo(site.field, site.least_clearance, np.zeros(0, np.int64))
    route, doubt = Route(nowhere, nowhere), Lookalikes(site, nowhere, (), settings.sight)
    drive, seen = Drive(settings), seen_field(site, (0.0, 0.0, 0.0), np.zeros((0, 2)))
    crowd = Crowd(NOBODY_MOVES, 0.0, np.zeros(2), drive, site.footprint, 1)
    guidance = Guidance(route, doubt, route, seen, crowd, NO_COURSE)
    return Navigation(site, settings, drive, Aim(), guidance, journey)


class Navigation(Model):
    """A state is x, y, yaw, speed, turn rate, a label, and the pose by dead reckoning.

    The map is met by the first pose, which is in doubt, and what the LiDAR has seen by the last.
    A twist costs 1, and more near walls. Stopping claims that the goal is reached and ends the run.
    Returns are undiscounted, so that a collision costs the same near the goal and far from it.
    """

    actions = Discrete(*TWIST_NAMES)
    state_size = STATE_SIZE
    observation_size = 8
    discount = 1.0
    max_steps = 4000
    state_resolution = RESOLUTION
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {
            "depth": 20,
            "eta": 1.0,
            "action_widening": 8.0,
            "action_exponent": 0.12,
            "paired": True,
        },
        "pomcp": {"depth": 6, "exploration": 5.0},
    }

    def __init__(
        self,
        site: Site,
        settings: NavigationSettings,
        drive: Drive,
        aim: Aim,
        guidance: Guidance,
        journey: Any,
    ) -> None:
        self.site, self.drive, self.journey = site, drive, journey
        self.route, self.doubt, self.wary_route, self.seen, self.crowd, course, self.frame = (
            guidance
        )
        self.macro_actions = MacroActions(site, drive, self.route, _passing_speed(drive, aim.bend))
        self.wary_macro_actions = MacroActions(self.doubt.site, drive, self.wary_route, 0.0)
        self.dodges = Dodges(self.macro_actions, course)
        if not self.crowd.is_empty:  # many ways, each tried a few times and to its end
            wide = {"depth": settings.macro_length, "action_widening": 40.0, "action_exponent": 0.4}
            hints = self.solver_hints
            self.solver_hints = hints | {"rop-ras3": hints["rop-ras3"] | wide}
        self.believed = np.zeros(STATE_SIZE)
        self.goal, self.is_via = np.array(aim.point, dtype=float), aim.bend is not None
        self.has_yaw, self.goal_yaw = aim.yaw is not None, float(aim.yaw or 0.0)
        self.goal_tolerance = _PASSING if self.is_via else settings.goal_tolerance
        self.yaw_tolerance = settings.believed_yaw_tolerance
        self.starts = np.array(settings.start_poses, dtype=float).reshape(-1, 3)
        self.start_spread = settings.start_spread
        self.lidar_range, self.lidar_noise = settings.lidar_range, settings.lidar_noise
        self.collision_cost = settings.collision_cost
        self.max_macro_length = settings.macro_length
        self.reward_span = GOAL_REWARD + settings.collision_cost
        self.observation_radius = 0.25 * settings.lidar_range

    def initial_state(self, rng: Rng, state: Floats) -> None:
        if len(self.starts) == 0:
            raise ValueError("problem.start is not set")
        centre = self.starts[rng.integers(len(self.starts))]
        if not self.site.draw_start(centre, self.start_spread[0], self.start_spread[1], rng, state):
            raise ValueError("the base does not fit at problem.start")

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        twist, site, drive = int(action[0]), self.site, self.drive
        state = self.as_believed(state)
        copy_into(next_state, state)
        # A failure also forfeits the way still to go, or it would be a short cut.
        if twist == STOP:
            missed = -self.collision_cost - self.twists_to_go(state)
            return (GOAL_REWARD if self.is_success(state) else missed), True
        ending, share = (
            (HALTED, 1.0) if drive.is_refused(state, twist) else self.move(next_state, twist, rng)
        )
        if ending == COLLIDED:
            return -self.collision_cost - self.twists_to_go(state), True
        if ending == HALTED:
            copy_into(next_state, state)
            next_state[SPEED] = next_state[TURN_RATE] = 0.0
            next_state[CLOCK] += drive.seconds
        x, y = next_state[X], next_state[Y]
        self.look(next_state, rng, observation)
        spare = self.route.field_at(x, y).clearance(x, y) - site.least_clearance
        strides = norm(x - state[X], y - state[Y]) / drive.stride
        swings = abs(next_state[YAW] - state[YAW]) / drive.swing
        # Being slowed may cost no more than standing, or the search would put off a tight spot.
        cost = min(1.0 / share, 1.0 + 0.8 * strides) + (cost_per_metre(spare) - 1.0) * strides
        cost += _TURN_COST * swings + _REVERSE_COST * (drive.twists[twist, 0] < 0)
        cost += self.route.far.toll(x, y) * strides
        if ending == HALTED:
            cost += _HALT_COST * (1 + 2 * abs(state[SPEED]) / drive.top_speed)
        if not self.crowd.is_empty:
            cost += self.collision_cost * self.crowd.exposure(state, next_state)
        if self.is_via and self.is_success(next_state):
            return GOAL_REWARD - cost, True
        return self.settle_doubt(next_state) - cost, False

    def look(self, state: Floats, rng: Rng, ranges: Floats) -> None:
        """Among people the search is one macro-action deep, and so has no use for a scan."""
        if not self.crowd.is_empty:
            ranges[:] = 0.0
            return
        self.site.surfaces.scan(state[X], state[Y], state[YAW], self.lidar_range, ranges)
        for beam in range(len(ranges)):
            ranges[beam] = rng.normal(ranges[beam], self.lidar_noise)

    def as_believed(self, state: Floats) -> Floats:
        """Adrift, a search would put off for ever a risk that the route has been chosen to take."""
        if not len(self.frame):
            return state
        believed, frame, reckoned = self.believed, self.frame, state[RECKONED:]
        cos, sin = math.cos(frame[YAW]), math.sin(frame[YAW])
        copy_into(believed, state)
        believed[X] = frame[X] + cos * reckoned[X] - sin * reckoned[Y]
        believed[Y] = frame[Y] + sin * reckoned[X] + cos * reckoned[Y]
        believed[YAW] = frame[YAW] + reckoned[YAW]
        return believed

    def settle_doubt(self, state: Floats) -> float:
        """Drop the label where a scan would tell. Returns a reward whose mean is 0.

        It evens out the hypotheses' ways to the goal, or the search would wait for the lucky one.
        """
        doubt = self.doubt
        if not (doubt.to_first(state) and doubt.tells(doubt.first)):
            return 0.0
        state[HYPOTHESIS] = 0.0
        own, mean = (
            self.route.cost(state[X], state[Y]),
            doubt.mean_cost(doubt.first[X], doubt.first[Y]),
        )
        return (own - mean) / self.drive.stride if own < math.inf else 0.0

    def move(self, state: Floats, twist: int, rng: Rng) -> tuple[int, float]:
        """By a noisy twist, in place. Returns how it ends, and the share that the guard allows."""
        drive, footprint, reckoned = self.drive, self.site.footprint, state[RECKONED:]
        has_seen = self.seen.holds(
            reckoned[X], reckoned[Y], footprint.turning_radius + drive.stride
        )
        share = drive.guarded(self.seen, footprint, state, reckoned, twist) if has_seen else 1.0
        speed, turn_rate = drive.disturbed(drive.twists[twist, 0], drive.twists[twist, 1], rng)
        swept = max(abs(speed), abs(state[SPEED])) + abs(turn_rate) * footprint.turning_radius
        checks = 1 + int(swept * drive.seconds / _SWEEP_STEP)
        start, reckoned_start = (
            (state[X], state[Y], state[YAW]),
            (reckoned[X], reckoned[Y], reckoned[YAW]),
        )
        for _ in range(checks):
            drive.advance(state, share * speed, share * turn_rate, drive.seconds / (share * checks))
            if has_seen and self.meets(self.seen, reckoned, reckoned_start):
                return HALTED, share
            if self.meets(self.site.field, state, start):
                return COLLIDED, share
        return CLEAR, share

    def meets(self, field: DistanceField, pose: Floats, start: Pose) -> bool:
        """A base that starts in contact may still move away."""
        footprint = self.site.footprint
        after = footprint.clearance(field, pose[X], pose[Y], pose[YAW], 0.0)
        return after < 0.0 and after < footprint.clearance(field, start[0], start[1], start[2], 0.0)

    def leaf_value(self, state: Floats) -> float:
        return GOAL_REWARD - self.twists_to_go(state)

    def twists_to_go(self, state: Floats) -> float:
        if not self.doubt.to_first(state):
            return self.twists_along(self.route, state)
        wary = self.twists_along(self.wary_route, self.doubt.first)
        return wary if wary < _NO_ROUTE else self.twists_along(self.route, state) + _CORNERED

    def twists_along(self, route: Route, state: Floats) -> float:
        """The route's cost, plus that of turning to face along it, and as the goal asks."""
        drive = self.drive
        driving = route.cost(state[X], state[Y]) / drive.stride
        if not driving < _NO_ROUTE:
            return _NO_ROUTE
        x, y, _ = route.follow(state[X], state[Y], 0.4)
        onwards = math.atan2(y - state[Y], x - state[X])
        matters = min(norm(x - state[X], y - state[Y]) / 0.3, 1.0)
        turn = matters * abs(wrapped(onwards - state[YAW]))
        if self.has_yaw:
            bearing = math.atan2(self.goal[1] - state[Y], self.goal[0] - state[X])
            turn += matters * abs(wrapped(self.goal_yaw - bearing))
            turn += (1 - matters) * abs(wrapped(self.goal_yaw - state[YAW]))
        return driving + (1.0 + _TURN_COST) * turn / drive.swing

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        doubt, state = self.doubt, self.as_believed(state)
        if doubt.to_first(state) and not doubt.tells(doubt.first):
            return self.wary_macro_actions.sample(doubt.first, target, rng, actions, False)
        if self.has_yaw and target == TO_GOAL:
            near = rng.uniform(WELL_WITHIN, 1.0) if abs(state[SPEED]) < 0.05 else WELL_WITHIN
            if norm(state[X] - self.goal[0], state[Y] - self.goal[1]) <= near * self.goal_tolerance:
                return self.face_as_asked(state, rng, actions)
        if self.crowd.is_empty:
            count = self.macro_actions.sample(state, target, rng, actions, False)
        else:
            count = self.dodges.sample(state, rng, actions)
        if self.has_yaw and actions[0, 0] == STOP:
            return self.face_as_asked(state, rng, actions)
        return count

    def face_as_asked(self, state: Floats, rng: Rng, actions: Floats) -> int:
        return self.macro_actions.face(state, self.goal_yaw, self.yaw_tolerance, rng, actions)

    def is_success(self, state: Floats) -> bool:
        is_near = norm(state[X] - self.goal[0], state[Y] - self.goal[1]) <= self.goal_tolerance
        return is_near and not (
            self.has_yaw and abs(wrapped(state[YAW] - self.goal_yaw)) > self.yaw_tolerance
        )

    def most_likely_state(self, belief: Particles) -> Floats:
        return belief.mean() if len(self.frame) else likeliest_state(belief)
