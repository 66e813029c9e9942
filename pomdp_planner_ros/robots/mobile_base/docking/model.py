"""A differential drive that parks at a pose, among walls, by twists of any size."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ....core.rng import Rng
from ....core.spaces import Box
from ....geometry.poses import Pose, compose, norm, wrapped
from ....jit.kernel import kernel
from ..planning.site import Site
from .settings import DockingSettings

X, Y, YAW = range(3)
_SUBSTEPS = 2
_VEER = 2.0  # radians of heading error for each metre of distance error
_FIX_NOISE = (0.02, 0.02, 0.02)  # m, m and rad of the pose that a scan gives
_WELL_WITHIN = 0.5  # share of the tolerances to aim for; the rest is for the belief's spread
_MARGIN, _GRAZE_COST = 0.05, 4.0  # m, and steps that it costs to have none of that left
_COLLISION_COST = 100.0
_MOUTH_STEP, _MOUTH_ROOM, _LONGEST_BAY = 0.02, 0.08, 3.0  # m
_SIDESTEP = 6.0  # m of driving that it takes to get one metre sideways
_AIM = 0.3  # m ahead, on the bay's axis


class Docking(Model):
    """The state is the pose, and a scan is observed as that pose with noise. A step costs 1.

    The leaf value and the rollout policy know no obstacle. They turn, drive to the bay's mouth,
    turn again, and drive in.
    """

    actions = Box([-0.1, -0.8], [0.2, 0.8])
    state_size = observation_size = 3
    discount = 0.99
    max_steps = 200
    reward_span = _COLLISION_COST
    solver_hints = {  # noqa: RUF012
        solver: {"depth": 3, "exploration": 1.0, "backup": "bellman"}
        for solver in ("advt", "pomcpow", "vomcpow")
    }

    def __init__(self, site: Site, settings: DockingSettings, goal: Pose) -> None:
        self.site, self.goal = site, np.array(goal)
        self.top_speed, self.top_turn = settings.max_speed, settings.max_turn_rate
        self.reverse_speed, self.seconds = settings.reverse_speed, settings.twist_seconds
        self.actions = Box([-self.reverse_speed, -self.top_turn], [self.top_speed, self.top_turn])
        self.noise, self.fix_noise = settings.motion_noise, np.array(_FIX_NOISE)
        self.reach = _WELL_WITHIN * settings.goal_tolerance
        self.yaw_reach = _WELL_WITHIN * settings.yaw_tolerance
        self.start = np.array((settings.start_poses or [goal])[0])
        self.cos, self.sin = math.cos(goal[YAW]), math.sin(goal[YAW])
        self.mouth = _mouth_of(site, goal)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        for axis in range(3):
            state[axis] = rng.normal(self.start[axis], self.fix_noise[axis])

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        speed = rng.normal(action[0], self.noise * abs(action[0]))
        turn = rng.normal(action[1], self.noise * (abs(action[1]) + _VEER * abs(action[0])))
        before, room = self.clearance(state), _MARGIN
        for _ in range(_SUBSTEPS):
            self.roll(next_state, speed, turn, self.seconds / _SUBSTEPS)
            room = min(room, self.clearance(next_state))
        if room < min(before, 0.0):  # a particle that begins in a wall may leave it
            return -_COLLISION_COST, True
        for axis in range(3):
            observation[axis] = rng.normal(next_state[axis], self.fix_noise[axis])
        return -1.0 - _GRAZE_COST * (1.0 - room / _MARGIN), self.is_success(next_state)

    def roll(self, state: Floats, speed: float, turn: float, seconds: float) -> None:
        middle = state[YAW] + 0.5 * turn * seconds
        state[X] += speed * seconds * math.cos(middle)
        state[Y] += speed * seconds * math.sin(middle)
        state[YAW] += turn * seconds

    def clearance(self, state: Floats) -> float:
        site = self.site
        return site.footprint.clearance(site.field, state[X], state[Y], state[YAW], _MARGIN)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        total = 0.0
        for axis in range(3):
            total -= 0.5 * ((observation[axis] - next_state[axis]) / self.fix_noise[axis]) ** 2
        return total

    def from_goal(self, state: Floats) -> tuple[float, float, float]:
        """Ahead of the goal, to its left, and turned from it."""
        x, y = state[X] - self.goal[X], state[Y] - self.goal[Y]
        turned = wrapped(state[YAW] - self.goal[YAW])
        return self.cos * x + self.sin * y, self.cos * y - self.sin * x, turned

    def is_success(self, state: Floats) -> bool:
        ahead, left, turned = self.from_goal(state)
        return norm(ahead, left) <= self.reach and abs(turned) <= self.yaw_reach

    def leaf_value(self, state: Floats) -> float:
        ahead, left, turned = self.from_goal(state)
        seconds = min(
            self.straight_in(ahead, left, turned),
            self.by_the_mouth(ahead, left, turned, self.top_speed),
            self.by_the_mouth(ahead, left, turned, -self.reverse_speed),
        )
        return -1.0 - seconds / self.seconds

    def straight_in(self, ahead: float, left: float, turned: float) -> float:
        """Seconds, if the base steers on to the axis as it goes."""
        aim = _heading_in(ahead, left)
        way = abs(ahead) + _SIDESTEP * abs(left)
        return way / self.top_speed + (abs(turned - aim) + abs(aim)) / self.top_turn

    def by_the_mouth(self, ahead: float, left: float, turned: float, speed: float) -> float:
        """Seconds, if it first drives there at this speed."""
        if speed == 0.0:
            return math.inf
        heading = self.heading_to_mouth(ahead, left, speed)
        turns = abs(wrapped(heading - turned)) + abs(heading)
        driving = norm(ahead + self.mouth, left) / abs(speed) + self.mouth / self.top_speed
        return driving + turns / self.top_turn

    def heading_to_mouth(self, ahead: float, left: float, speed: float) -> float:
        return math.atan2(-left * speed, -(ahead + self.mouth) * speed)

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        ahead, left, turned = self.from_goal(state)
        heading, way = _heading_in(ahead, left), -ahead
        least = self.straight_in(ahead, left, turned)
        for speed in (self.top_speed, -self.reverse_speed):
            seconds = self.by_the_mouth(ahead, left, turned, speed)
            if seconds < least:
                least, heading = seconds, self.heading_to_mouth(ahead, left, speed)
                way = math.copysign(norm(ahead + self.mouth, left), speed)
        turn = wrapped(heading - turned) / self.seconds
        way *= abs(turn) <= self.top_turn
        action[0] = min(max(way / self.seconds, -self.reverse_speed), self.top_speed)
        action[1] = min(max(turn, -self.top_turn), self.top_turn)

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        self.rollout_action(state, rng, actions[0])
        return 1


@kernel
def _heading_in(ahead: float, left: float) -> float:
    """Towards the axis, but less and less so as the goal comes near."""
    return math.atan2(-left, _AIM) * min(max(-ahead / _AIM, 0.0), 1.0)


def _mouth_of(site: Site, goal: Pose) -> float:
    """How far before the goal the base first has room to turn round."""
    ways = np.arange(0.0, _LONGEST_BAY, _MOUTH_STEP)
    points = np.array([compose(goal, (-way, 0.0, 0.0))[:2] for way in ways])
    room = site.field.clearances_at(points)
    is_open = np.logical_and.accumulate(room > 0)
    wanted = min(site.footprint.turning_radius + _MOUTH_ROOM, room[is_open].max(initial=0.0))
    return max(float(ways[np.argmax(room >= wanted)]), _AIM)
