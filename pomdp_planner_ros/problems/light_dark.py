"""Light-Dark as ROP-RAS3's paper gives it. The paper omits the scene, so this one is ours."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.model import TO_ANYWHERE, TO_GOAL, Model
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..core.spaces import Discrete

_HALF_SIDE = 4.0
_STRIDE = 0.5
_MOVES = _STRIDE * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_READING_NOISE = 0.1


@dataclass(frozen=True)
class LightDarkSettings(Settings):
    start: tuple[float, ...] = setting(
        (-3.0, 2.0), "Mean of the start", "m", length=2, at_least=-4, at_most=4
    )
    start_spread: float = setting(1.0, "Deviation of the start on each axis", "m", at_least=0)
    goal: tuple[float, ...] = setting(
        (-3.0, -2.0), "Centre of the goal", "m", length=2, at_least=-4, at_most=4
    )
    goal_radius: float = setting(0.25, "Half the side of the square goal", "m", above=0)
    light: tuple[float, ...] = setting(
        (3.0, 3.5), "Least and greatest x of the lit stripe", "m", length=2, at_least=-4, at_most=4
    )


class LightDark(Model):
    """A point moves exactly but sees its position only in the light.

    A state is (x, y). An observation is (1, x, y) in the light and zeros in the dark.
    """

    settings_type = LightDarkSettings
    actions = Discrete("east", "west", "north", "south")
    state_size = 2
    observation_size = 3
    discount = 0.99
    max_steps = 60
    max_macro_length = 12
    observation_radius = 0.3
    state_resolution = 0.25
    reward_span = 100.1
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {"depth": 30, "rollout_depth": 0},
        "r-pomcp": {"reference_rollouts": True},
        "pomcp": {"depth": 30},
    }
    paper_hints = {"rop-ras3": {"depth": 8, "rollout_depth": 30}}  # noqa: RUF012

    def __init__(self, settings: LightDarkSettings | None = None) -> None:
        scene = settings or LightDarkSettings()
        self.start, self.start_spread = scene.start, scene.start_spread
        self.goal, self.goal_radius = scene.goal, scene.goal_radius
        self.light = sorted(scene.light)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        for axis in range(2):
            state[axis] = self.within_walls(rng.normal(self.start[axis], self.start_spread))

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        for axis in range(2):
            # A move into the outer wall leaves the robot in place.
            moved = state[axis] + _MOVES[int(action[0]), axis]
            next_state[axis] = moved if abs(moved) <= _HALF_SIDE else state[axis]
        if self.is_lit(next_state):
            observation[0] = 1.0
            for axis in range(2):
                observation[1 + axis] = rng.normal(next_state[axis], _READING_NOISE)
        return (100.0, True) if self.is_success(next_state) else (-0.1, False)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        if self.is_lit(next_state) != (observation[0] == 1.0):
            return -math.inf
        if observation[0] == 0.0:
            return 0.0
        miss = (observation[1] - next_state[0]) ** 2 + (observation[2] - next_state[1]) ** 2
        return -miss / (2 * _READING_NOISE**2)

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """The room is empty, so the motion plan is a straight line, snapped to the four moves."""
        dx, dy = self.goal[0] - state[0], self.goal[1] - state[1]
        if target == TO_ANYWHERE:
            dx = rng.uniform(-_HALF_SIDE, _HALF_SIDE) - state[0]
            dy = rng.uniform(-_HALF_SIDE, _HALF_SIDE) - state[1]
        elif target != TO_GOAL:
            dx = rng.uniform(self.light[0], self.light[1]) - state[0]
            dy = rng.uniform(min(dy, 0.0), max(dy, 0.0))
        length = 0
        while length < len(actions) and (length == 0 or max(abs(dx), abs(dy)) > _STRIDE / 2):
            move = (0 if dx > 0 else 1) if abs(dx) > abs(dy) else (2 if dy > 0 else 3)
            dx, dy = dx - _MOVES[move, 0], dy - _MOVES[move, 1]
            actions[length, 0] = move
            length += 1
        return length

    def perturb(self, state: Floats, rng: Rng) -> None:
        for axis in range(2):
            state[axis] = self.within_walls(rng.normal(state[axis], 0.03))

    def is_success(self, state: Floats) -> bool:
        return max(abs(state[0] - self.goal[0]), abs(state[1] - self.goal[1])) <= self.goal_radius

    def is_lit(self, state: Floats) -> bool:
        return self.light[0] <= state[0] <= self.light[1]

    def within_walls(self, coordinate: float) -> float:
        return min(max(coordinate, -_HALF_SIDE), _HALF_SIDE)
