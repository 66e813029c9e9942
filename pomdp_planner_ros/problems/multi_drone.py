"""Four drones hunt a target that flees the nearest, and teleports across the field at its edge."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import setting_error
from ..core.model import TO_ANYWHERE, Model
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..core.spaces import Discrete
from ..jit.vectors import copy_into, squared_distance

_DRONES, _TARGET = 4, 12  # the target's x, y and z follow the drones' in a state
_HALF_SIZES = np.array([15.0, 15.0, 2.0])
_STRIDE, _READING_NOISE = 0.5, 0.5
_STEP, _CAPTURE = -0.1, 600.0
_SLOWNESS = 4.0  # steps that the leaf value allows for a move, as the drones take turns
_MOVES = ("east", "west", "north", "south", "up", "down")
_SEEN = 100.0  # an observation's first number, so far from 0 that no radius joins the two


@dataclass(frozen=True)
class DroneScene(Settings):
    drones: tuple[float, ...] = setting((0.0,) * 12, "Four rows of x, y, z", "m", length=12)
    capture_radius: float = setting(1.5, "Within which a drone has the target", "m", above=0)
    sight: float = setting(6.0, "Within which a drone sees it", "m", above=0)
    alarm: float = setting(4.0, "Within which it flees a drone", "m", at_least=0)
    target_speed: float = setting(0.5, "How far it flees in a step", "m", at_least=0, at_most=15)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (np.abs(np.reshape(self.drones, (-1, 3))) > _HALF_SIZES).any():
            raise setting_error("drones must lie within 15, 15 and 2 m of the origin")


class MultiDrone(Model):
    """One drone moves in a step. An observation is zeros, or a flag and the target's position."""

    actions = Discrete(*(f"{drone}-{move}" for drone in range(_DRONES) for move in _MOVES))
    state_size, observation_size = 15, 4
    discount = 0.99
    max_steps = 400
    particles = 1000
    max_macro_length = 16
    observation_radius = 3.0
    state_resolution = 1.0
    reward_span = _CAPTURE - _STEP
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {
            "depth": 64,
            "rollout_depth": 0,
            "eta": 0.2,
            "action_widening": 12.0,
            "companion": True,
            "paired": True,
            "frugal": True,
        },
        "r-pomcp": {"actions": 14},  # about as many
    }
    paper_hints = {"rop-ras3": {"depth": 20, "rollout_depth": 40}}  # noqa: RUF012

    def __init__(self, scene: DroneScene) -> None:
        self.drones, self.capture_radius = np.array(scene.drones), scene.capture_radius
        self.sight, self.alarm, self.target_speed = scene.sight, scene.alarm, scene.target_speed
        self.aims, self.planned = np.zeros((2, _TARGET))

    def initial_state(self, rng: Rng, state: Floats) -> None:
        copy_into(state[:_TARGET], self.drones)
        for _ in range(1000):
            for axis in range(3):
                state[_TARGET + axis] = rng.uniform(-_HALF_SIZES[axis], _HALF_SIZES[axis])
            if not self.is_success(state):
                return

    def nearest(self, state: Floats) -> tuple[int, float]:
        """Where that drone begins in the state, and its distance from the target."""
        nearest, least = 0, math.inf
        for first in range(0, _TARGET, 3):
            gap = squared_distance(state[first : first + 3], state[_TARGET:])
            if gap < least:
                nearest, least = first, gap
        return nearest, math.sqrt(least)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        move = int(action[0])
        moved, half = (
            state[move >> 1] + (-_STRIDE if move & 1 else _STRIDE),
            _HALF_SIZES[move // 2 % 3],
        )
        next_state[move >> 1] = min(max(moved, -half), half)
        drone, distance = self.nearest(next_state)
        if self.capture_radius < distance <= self.alarm:
            self.flee(next_state, drone)
            distance = self.nearest(next_state)[1]
        if distance <= self.sight:
            observation[0] = _SEEN
            for axis in range(3):
                observation[1 + axis] = rng.normal(next_state[_TARGET + axis], _READING_NOISE)
        return (_CAPTURE, True) if distance <= self.capture_radius else (_STEP, False)

    def flee(self, state: Floats, drone: int) -> None:
        """It keeps its height."""
        dx, dy = state[_TARGET] - state[drone], state[_TARGET + 1] - state[drone + 1]
        scale = self.target_speed / max(math.hypot(dx, dy), 1e-9)
        for axis, away in ((0, dx), (1, dy)):
            moved, half = state[_TARGET + axis] + scale * away, _HALF_SIZES[axis]
            state[_TARGET + axis] = moved if abs(moved) <= half else -math.copysign(half, moved)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        if (self.nearest(next_state)[1] <= self.sight) != (observation[0] == _SEEN):
            return -math.inf
        if observation[0] != _SEEN:
            return 0.0
        return -squared_distance(next_state[_TARGET:], observation[1:]) / (2 * _READING_NOISE**2)

    def is_success(self, state: Floats) -> bool:
        return self.nearest(state)[1] <= self.capture_radius

    def perturb(self, state: Floats, rng: Rng) -> None:
        for axis in range(3):
            moved, half = rng.normal(state[_TARGET + axis], 0.1), _HALF_SIZES[axis]
            state[_TARGET + axis] = min(max(moved, -half), half)

    def leaf_value(self, state: Floats) -> float:
        """As if the target stood still, and the nearest drone flew there."""
        steps = _SLOWNESS * self.nearest(state)[1] / _STRIDE
        return _CAPTURE * self.discount**steps + _STEP * steps

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """The nearest drone heads for the target and the rest spread out, as in the paper.

        The field is empty, so their motion plans are straight lines.
        """
        aims, planned, chaser = self.aims, self.planned, self.nearest(state)[0]
        copy_into(planned, state[:_TARGET])
        for index in range(_TARGET):
            aims[index] = rng.uniform(-_HALF_SIZES[index % 3], _HALF_SIZES[index % 3])
        if target != TO_ANYWHERE:
            copy_into(aims[chaser : chaser + 3], state[_TARGET:])
        share = rng.random()  # of the moves that are the chaser's
        for row in range(len(actions)):
            drone = chaser if rng.random() < share else 3 * rng.integers(_DRONES)
            furthest = drone
            for index in range(drone + 1, drone + 3):
                if abs(aims[index] - planned[index]) > abs(aims[furthest] - planned[furthest]):
                    furthest = index
            is_back = aims[furthest] < planned[furthest]
            planned[furthest] += -_STRIDE if is_back else _STRIDE
            actions[row, 0] = 2 * furthest + is_back
        return len(actions)
