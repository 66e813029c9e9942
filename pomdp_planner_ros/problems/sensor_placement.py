"""SensorPlacement (the ADVT paper): a long arm feels its way to a spot between four walls."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.rng import Rng
from ..core.settings import setting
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

_TIP_X, _TIP_Y, _TIP_Z = range(-3, 0)
_PITCH_JOINTS = (1, 2, 5)  # these turn about their own y axis, the others about z
_TOOL_LENGTH, _LINK_HALF_WIDTH = 0.0625, 0.075
_GOAL_HEIGHT, _GOAL_RADIUS = 1.5, 0.15
_TOUCH_DEPTH, _WALL_DEPTH, _COLLISION_DEPTH = 0.15, 0.025, 0.1  # from the goal, along x
_STEP_COST, _GOAL_REWARD, _COLLISION_COST = 1.0, 1000.0, 500.0
_PAPER_CONTROL_NOISE = 0.001  # ours, in radians: the paper gives no size

# The authors' constants for ADVT, by joints. They use the first for 10 too.
_PUBLISHED = {
    6: advt_hints(3, 10.0, 100.0, 20.0, 6),
    8: advt_hints(3, 56.6, 70.0, 20.0, 6),
    12: {**advt_hints(3, 10.0, 1.0, 14.0, 6), "backup": "monte-carlo"},
}


@dataclass(frozen=True)
class SensorPlacementSettings(VersionSettings):
    joints: int = setting(
        6, "Joints of the arm: 6, 8, 10 or 12 in the paper", at_least=6, at_most=64
    )


class SensorPlacement(AdvtProblem):
    """An action turns every joint. The observation is the wall that the tip touches, or 0.

    The state is the joint angles, then the tip's place, which follows from them.
    """

    settings_type = SensorPlacementSettings
    actions = Box([-0.5] * 6, [0.5] * 6)
    observation_size = 1
    particles = 30_000
    reward_span = 1500.0
    solver_hints = {  # noqa: RUF012
        "advt": advt_hints(3, 7.6, 2.7, 20.0, 10),
        "pomcpow": widening_hints(2, 12.0, 9.4, 0.5, "monte-carlo"),
        "vomcpow": {
            **widening_hints(3, 3.9, 11.0, 0.54, "monte-carlo"),
            "uniform_share": 0.62,
            "deviation": 0.075,
        },
    }

    def __init__(self, settings: SensorPlacementSettings | None = None) -> None:
        settings = settings or SensorPlacementSettings()
        self.as_in_paper = settings.version == "paper"
        self.joints = settings.joints
        self.paper_hints = {"advt": _PUBLISHED.get(self.joints, _PUBLISHED[6])}
        self.actions = Box([-0.5] * self.joints, [0.5] * self.joints)
        self.state_size = self.joints + 3
        self.goal_x = self.joints - 0.775
        self.start = np.array([0.0, -1.57, 1.57] + [0.0] * (self.joints - 3))
        self.start_spread = 0.1 if self.as_in_paper else 0.075

    def initial_state(self, rng: Rng, state: Floats) -> None:
        for joint in range(self.joints):
            state[joint] = self.start[joint] + rng.uniform(-self.start_spread, self.start_spread)
        self.place_tip(state)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        for joint in range(self.joints):
            error = rng.normal(0.0, _PAPER_CONTROL_NOISE) if self.as_in_paper else 0.0
            next_state[joint] += action[joint] + error
        self.place_tip(next_state)
        observation[0] = self.touched_wall(next_state)
        if self.collides(next_state):
            return -_STEP_COST - _COLLISION_COST, True
        placed = self.distance_to_goal(next_state) < _GOAL_RADIUS
        return _GOAL_REWARD * placed - _STEP_COST, placed

    def place_tip(self, state: Floats) -> None:
        """Carry the tip from the last link's frame back to the base's."""
        x, y, z = _TOOL_LENGTH, 0.0, 0.0
        for joint in range(self.joints - 1, -1, -1):
            x, y, z = _turned(x + 1.0, y, z, joint, state[joint])
        state[_TIP_X], state[_TIP_Y], state[_TIP_Z] = x, y, z

    def last_link_reach(self, state: Floats) -> float:
        """The greatest x of the last link's end. The others are too far back to meet a wall."""
        along, across, up = 1.0, 0.0, 0.0  # the base's x axis, in the link's frame
        for joint in range(self.joints):
            along, across, up = _turned(along, across, up, joint, -state[joint])
        return state[_TIP_X] - _TOOL_LENGTH * along + _LINK_HALF_WIDTH * (abs(across) + abs(up))

    def touched_wall(self, state: Floats) -> int:
        if abs(state[_TIP_X] - self.goal_x) >= _TOUCH_DEPTH:
            return 0
        return (1 if state[_TIP_Y] < 0.0 else 3) + (0 if state[_TIP_Z] > _GOAL_HEIGHT else 1)

    def collides(self, state: Floats) -> bool:
        wall = self.goal_x + _WALL_DEPTH
        is_near = state[_TIP_X] + _TOOL_LENGTH + 2 * _LINK_HALF_WIDTH > wall
        if self.as_in_paper and is_near and self.last_link_reach(state) > wall:
            return True
        return state[_TIP_X] > self.goal_x + _COLLISION_DEPTH

    def distance_to_goal(self, state: Floats) -> float:
        x, y, z = state[_TIP_X] - self.goal_x, state[_TIP_Y], state[_TIP_Z] - _GOAL_HEIGHT
        return math.sqrt(x * x + y * y + z * z)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        """As in the authors' filter, a touch does not quite rule out a tip that is clear."""
        wall = self.touched_wall(next_state)
        return log_chance(1.0 if wall == observation[0] else 0.01 if wall == 0 else 0.0)

    def leaf_value(self, state: Floats) -> float:
        return approach_value(self.distance_to_goal(state), 0.001, _STEP_COST, _GOAL_REWARD)

    def is_success(self, state: Floats) -> bool:
        return self.distance_to_goal(state) < _GOAL_RADIUS and not self.collides(state)


@kernel
def _turned(x: float, y: float, z: float, joint: int, angle: float) -> tuple[float, float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    if joint in _PITCH_JOINTS:
        return cos * x + sin * z, y, cos * z - sin * x
    return cos * x - sin * y, cos * y + sin * x, z
