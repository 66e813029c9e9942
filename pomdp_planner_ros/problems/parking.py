"""Parking (the ADVT paper): find out where you are from the ground, then enter a narrow bay."""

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

X, Y, Z, HEADING, SPEED = range(5)
_SUBSTEPS = 3
_HALF_LENGTH, _HALF_WIDTH = 0.5, 0.25
_GOAL_X, _GOAL_RADIUS = 10.0, 0.2
_STEP_COST, _GOAL_REWARD, _COLLISION_COST = 1.0, 100.0, 100.0
_ACCURACY = 0.7


class Parking2d(AdvtProblem):
    """An action is an acceleration and a yaw rate. The observation is a terrain, or 0 off them."""

    settings_type = VersionSettings
    actions = Box([-8.0, -1.57], [8.0, 1.57])
    state_size = 5
    observation_size = 1
    particles = 1000
    reward_span = 200.0
    end_wall = 10.45
    solver_hints = {  # noqa: RUF012
        "advt": advt_hints(3, 2.0, 5.0, 100.0, 10),  # the authors' own
        "pomcpow": widening_hints(3, 10.0, 10.0, 0.5, "bellman"),
        "vomcpow": {
            **widening_hints(2, 2.6, 5.8, 0.51, "bellman"),
            "uniform_share": 0.14,
            "deviation": 0.38,
        },
    }

    def __init__(self, settings: VersionSettings | None = None) -> None:
        self.noisy_sensor = (settings or VersionSettings()).version == "paper"

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[:] = 0.0
        state[X] = -1.0
        state[Y] = 3.0 * (rng.integers(3) - 1) + rng.uniform(-0.175, 0.175)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        collided = self.drive(next_state, action)
        terrain = _terrain(next_state)
        if self.noisy_sensor and terrain and rng.random() >= _ACCURACY:
            terrain = 1 + (terrain + rng.integers(2)) % 3
        observation[0] = terrain
        parked = _distance_to_goal(next_state) < _GOAL_RADIUS
        return _GOAL_REWARD * parked - _COLLISION_COST * collided - _STEP_COST, parked or collided

    def drive(self, state: Floats, action: Floats) -> bool:
        """Advance the state in place. True if a collision stopped it."""
        cos, sin = math.cos(state[HEADING]), math.sin(state[HEADING])
        turn = action[1] / _SUBSTEPS
        turn_cos, turn_sin = math.cos(turn), math.sin(turn)
        for _ in range(_SUBSTEPS):
            state[X] += state[SPEED] * cos / _SUBSTEPS
            state[Y] += state[SPEED] * sin / _SUBSTEPS
            if len(action) > 2:
                state[Z] = min(max(state[Z] + action[2] / _SUBSTEPS, -5.0), 5.0)
            state[HEADING] += turn
            if abs(state[HEADING]) > math.pi:
                state[HEADING] -= math.copysign(math.tau, state[HEADING])
            state[SPEED] += action[0] / _SUBSTEPS
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
            if self.collides(state[X], state[Y], cos, sin):
                return True
        return False

    def collides(self, x: float, y: float, cos: float, sin: float) -> bool:
        """The obstacles fill the whole height, so height plays no part."""
        return (
            _overlaps(8.0 - x, 3.1 - y, 3.0, 2.5, cos, sin)
            or _overlaps(8.0 - x, -3.1 - y, 3.0, 2.5, cos, sin)
            or _overlaps(self.end_wall + 3.0 - x, -y, 3.0, 2.5, cos, sin)
        )

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        """The authors' filter doubts a terrain reading even where their sensor is exact."""
        terrain = _terrain(next_state)
        if observation[0] == 0:
            return log_chance(1.0 if terrain == 0 else 0.0)
        if observation[0] == terrain:
            return math.log(_ACCURACY)
        if self.noisy_sensor:
            return log_chance((1.0 - _ACCURACY) / 2 if terrain else 0.0)
        return math.log(1.0 - _ACCURACY)

    def leaf_value(self, state: Floats) -> float:
        return approach_value(_distance_to_goal(state), 0.95, _STEP_COST, _GOAL_REWARD)

    def is_success(self, state: Floats) -> bool:
        cos, sin = math.cos(state[HEADING]), math.sin(state[HEADING])
        parked = _distance_to_goal(state) < _GOAL_RADIUS
        return parked and not self.collides(state[X], state[Y], cos, sin)


class Parking3d(Parking2d):
    """A climb rate joins the action, and the goal is a ball."""

    actions = Box([-8.0, -1.57, -3.5], [8.0, 1.57, 3.5])
    end_wall = 10.5
    paper_hints = {"advt": advt_hints(3, 2.0, 15.25, 50.5, 10)}  # noqa: RUF012


@kernel
def _terrain(state: Floats) -> int:
    if not 1.0 <= state[X] <= 5.0 or abs(state[Y]) > 6.0:
        return 0
    return 1 if state[Y] > 2.0 else 2 if state[Y] >= -2.0 else 3


@kernel
def _distance_to_goal(state: Floats) -> float:
    return math.sqrt((state[X] - _GOAL_X) ** 2 + state[Y] ** 2 + state[Z] ** 2)


@kernel
def _overlaps(x: float, y: float, half_x: float, half_y: float, cos: float, sin: float) -> bool:
    """Whether no axis separates the vehicle from a box whose centre is (x, y) away."""
    along, across = abs(cos), abs(sin)
    return (
        abs(x) < half_x + _HALF_LENGTH * along + _HALF_WIDTH * across
        and abs(y) < half_y + _HALF_LENGTH * across + _HALF_WIDTH * along
        and abs(x * cos + y * sin) < _HALF_LENGTH + half_x * along + half_y * across
        and abs(y * cos - x * sin) < _HALF_WIDTH + half_x * across + half_y * along
    )
