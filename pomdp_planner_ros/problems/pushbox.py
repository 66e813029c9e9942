"""Pushbox (Seiler, Kurniawati and Singh, 2015): bump a puck, seen only by bearing, into a goal."""

import math

from ..core.arrays import Floats
from ..core.rng import Rng
from ..core.spaces import Box
from ..jit.kernel import kernel
from .advt_common import (
    AdvtProblem,
    VersionSettings,
    advt_hints,
    approach_value,
    log_chance,
    widening_hints,
)

_ROBOT_START, _PUCK_START, _GOAL = (5.5, 9.5, 0.0), (5.5, 5.5, 0.0), (8.5, 9.5, 0.0)
_PUCK_SPREAD = 2.0
_STEP_COST, _GOAL_REWARD = 10.0, 1000.0
_PUSH_GAIN, _PUSH_NOISE = 5.0, 0.1
_PAPER_MOTION_NOISE = 0.1  # ours, as a share of the move: the paper gives no size
_ROUGHENING = 0.01
_BEARING_NOISE, _SECTOR = 10.0, 30.0  # degrees


class Pushbox2d(AdvtProblem):
    """The state is the robot's place, the puck's, and whether the last move pushed it.

    The observation is that flag, then the sector of the puck's bearing in each plane.
    """

    settings_type = VersionSettings
    dimensions = 2
    actions = Box([-1.0] * 2, [1.0] * 2)
    particles = 30_000
    reward_span = 2000.0
    solver_hints = {  # noqa: RUF012
        "advt": advt_hints(2, 70.0, 4.7, 4.3, 20),
        "pomcpow": widening_hints(2, 8.8, 7.8, 0.48, "monte-carlo"),
        "vomcpow": widening_hints(2, 27.5, 3.0, 0.3, "bellman"),
    }
    paper_hints = {"advt": advt_hints(2, 27.5, 5.0, 3.25, 20)}  # noqa: RUF012

    def __init__(self, settings: VersionSettings | None = None) -> None:
        as_in_paper = (settings or VersionSettings()).version == "paper"
        self.state_size = 2 * self.dimensions + 1
        self.observation_size = self.dimensions
        self.collision_cost = 500.0 if as_in_paper else 1000.0
        self.motion_noise = _PAPER_MOTION_NOISE if as_in_paper else 0.0

    def initial_state(self, rng: Rng, state: Floats) -> None:
        for axis in range(self.dimensions):
            state[axis] = _ROBOT_START[axis]
            state[self.dimensions + axis] = _PUCK_START[axis] + _PUCK_SPREAD * _noise(rng)
        state[-1] = 0.0

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        for axis in range(self.dimensions):
            error = self.motion_noise * _noise(rng) if self.motion_noise else 0.0
            next_state[axis] += action[axis] * (1.0 + error)
        next_state[-1] = observation[0] = self.push(state, rng, next_state)
        for plane in range(self.dimensions - 1):
            seen = self.bearing(next_state, plane) + _BEARING_NOISE * _noise(rng)
            observation[1 + plane] = math.floor(seen / _SECTOR) % 12
        scored, collided = self.is_in_goal(next_state), self.collides(next_state)
        reward = _GOAL_REWARD * scored - self.collision_cost * collided - _STEP_COST
        return reward, scored or collided

    def push(self, state: Floats, rng: Rng, next_state: Floats) -> bool:
        """Move the puck, if the robot came within 1 of it on its way."""
        size = self.dimensions
        length = along = apart = 0.0  # the first and the last are squares
        for axis in range(size):
            move, offset = next_state[axis] - state[axis], state[size + axis] - state[axis]
            length, along, apart = length + move**2, along + move * offset, apart + offset**2
        if length == 0.0:
            return False
        miss = apart - along**2 / length
        if miss >= 1.0:
            return False
        contact = along / length - math.sqrt((1.0 - miss) / length)  # as a share of the move
        if not 0.0 <= contact <= 1.0:
            return False
        speed = _PUSH_GAIN * (along - contact * length) * (1.0 + _PUSH_NOISE * _noise(rng))
        for axis in range(size):
            normal = state[size + axis] - state[axis] - contact * (next_state[axis] - state[axis])
            next_state[size + axis] += speed * (normal + _PUSH_NOISE * _noise(rng))
        return True

    def bearing(self, state: Floats, plane: int) -> float:
        puck = self.dimensions + plane
        return math.degrees(
            math.atan2(state[puck + 1] - state[plane + 1], state[puck] - state[plane])
        )

    def is_in_goal(self, state: Floats) -> bool:
        x, y = state[self.dimensions] - _GOAL[0], state[self.dimensions + 1] - _GOAL[1]
        if self.dimensions == 2:
            return -0.5 <= x < 0.5 and -0.5 <= y < 0.5
        return x * x + y * y < 0.25

    def collides(self, state: Floats) -> bool:
        puck = self.dimensions
        return not (_is_free(state[0], state[1]) and _is_free(state[puck], state[puck + 1]))

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        if observation[0] != next_state[-1]:
            return -math.inf
        chance = 1.0
        for plane in range(self.dimensions - 1):
            start = observation[1 + plane] * _SECTOR - self.bearing(next_state, plane)
            start = (start + 180.0) % 360.0 - 180.0
            chance *= _noise_between(start / _BEARING_NOISE, (start + _SECTOR) / _BEARING_NOISE)
        return log_chance(chance)

    def leaf_value(self, state: Floats) -> float:
        """The robot goes to the far side of the puck, and the puck to the goal."""
        size, to_goal, to_puck = self.dimensions, 0.0, 0.0
        for axis in range(size):
            to_goal += (state[size + axis] - _GOAL[axis]) ** 2
        to_goal = math.sqrt(to_goal)
        for axis in range(size):
            behind = state[size + axis] + (state[size + axis] - _GOAL[axis]) / max(to_goal, 1e-9)
            to_puck += (state[axis] - behind) ** 2
        return approach_value(to_goal + math.sqrt(to_puck), 0.95, _STEP_COST, _GOAL_REWARD)

    def perturb(self, state: Floats, rng: Rng) -> None:
        """A puck at rest would otherwise keep ever fewer of its particles."""
        for axis in range(self.dimensions, 2 * self.dimensions):
            state[axis] += rng.normal(0.0, _ROUGHENING)

    def is_success(self, state: Floats) -> bool:
        return self.is_in_goal(state) and not self.collides(state)


class Pushbox3d(Pushbox2d):
    """Height is unbounded, and the goal is a column."""

    dimensions = 3
    actions = Box([-1.0] * 3, [1.0] * 3)
    particles = 50_000
    paper_hints = {"advt": advt_hints(2, 62.5, 5.0, 1.0, 20)}  # noqa: RUF012


@kernel
def _is_free(x: float, y: float) -> bool:
    right = 11.0 if y < 9.0 else 9.0 if y < 10.0 else 8.0
    return 1.0 <= x < right and 1.0 <= y < 11.0


@kernel
def _noise(rng: Rng) -> float:
    """A standard normal draw, cut off at -1 and 1."""
    while True:
        value, height = rng.uniform(-1.0, 1.0), rng.random()
        if height < 1.0 - 0.5 * value**2 or height < math.exp(-0.5 * value**2):
            return value


@kernel
def _noise_between(low: float, high: float) -> float:
    low, high, scale = max(low, -1.0), min(high, 1.0), math.sqrt(0.5)
    if low >= high:
        return 0.0
    return (math.erf(high * scale) - math.erf(low * scale)) / (2.0 * math.erf(scale))
