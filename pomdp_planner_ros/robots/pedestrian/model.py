"""The ROP-RAS3 paper's demonstration: a Stretch crosses a room that a pedestrian crosses too."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError
from ...core.model import TO_ANYWHERE, TO_GOAL, Model
from ...core.rng import Rng
from ...core.settings import Settings, added_setting, rows_of, setting
from ...core.spaces import Discrete
from ...geometry.boxes import OUTSIDE, Boxes, BoxSpace
from ...geometry.grid import OCCUPIED, OccupancyGrid
from ...geometry.rrt_connect import RrtConnect
from ...jit.kernel import kernel
from ...jit.vectors import copy_into, squared_distance
from ...problems.places import draw_place

X, Y, YAW, LEFT, RIGHT, WALKER = range(6)  # LEFT and RIGHT are wheel speeds; the walker has x and y
HASTE = WALKER + 2  # how much further than the scene's mean the walker goes in a step
SUBSTEPS, SUBSTEP_SECONDS = 7, 0.1
WALKER_RADIUS, _ROBOT_RADIUS = 0.2, 0.22
_TRACK, _WHEEL_SPEED, _WHEEL_ACCELERATION = 0.3197, 0.3, 0.12
_TURNING = [(speed, rate / 10) for speed in (-0.2, -0.1, 0.1, 0.2) for rate in range(-5, 6)]
TWISTS = np.array([(0.0, 0.0), *_TURNING, (0.3, 0.0)])
_STEP, _SUCCESS, _FAILURE = -1.0, 800.0, -800.0
_READING_NOISE, _LOOKAHEAD = 0.1, 0.5
_TRACKED, _STOPS = 5, 2
_CELL = 0.05  # m


@dataclass(frozen=True)
class RoomScene(Settings):
    size: tuple[float, ...] = setting(
        (4.0, 4.0), "Round the origin", "m", length=2, above=1, at_most=50
    )
    boxes: tuple[float, ...] = setting((), "Rows of x, y and two half-sizes", "m")
    start: tuple[float, ...] = setting((0.0, 0.0, 0.0), "x, y, yaw", "m, rad", length=3)
    goal: tuple[float, ...] = setting((0.0, 1.0), "x, y", "m", length=2)
    goal_radius: float = setting(0.1, "Of the goal", "m", above=0)
    waypoints: tuple[float, ...] = setting((), "Rows of x, y that the robot may go by", "m")
    pedestrian: tuple[float, ...] = setting((-1.0, 0.0), "Their mean start", "m", length=2)
    pedestrian_spread: float = setting(0.1, "Its deviation on each axis", "m", at_least=0)
    pedestrian_step: float = setting(0.1, "How far they go along x in 0.7 s", "m")
    pedestrian_step_spread: float = added_setting(
        0.0, "Its deviation from one pedestrian to the next", "m", at_least=0
    )
    near_distance: float = added_setting(0.2, "A gap below this is too near", "m", at_least=0)
    near_reward: float = added_setting(-10.0, "Of a step that comes too near", at_most=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        rows_of(self.boxes, 4, "boxes")
        rows_of(self.waypoints, 2, "waypoints")

    def obstacles(self, padding: float) -> Boxes:
        x, y = self.size
        walls = [(side * x, 0.0, x / 2, y) for side in (-1, 1)]
        walls += [(0.0, side * y, x, y / 2) for side in (-1, 1)]
        middles, halves = np.hsplit(np.vstack([walls, rows_of(self.boxes, 4, "boxes")]), 2)
        low, high = middles - halves - padding, middles + halves + padding
        return Boxes(max(x, y) / 2, low, high, np.full(len(low), OUTSIDE))

    def grid(self) -> OccupancyGrid:
        counts = np.round(np.array(self.size) / _CELL).astype(int)
        centres = (np.indices(counts).T.reshape(-1, 2) + 0.5 - counts / 2) * _CELL
        is_taken = self.obstacles(0.0).kinds_of(np.ascontiguousarray(centres)) > 0
        cells = (OCCUPIED * is_taken).astype(np.int8).reshape(counts[::-1])
        return OccupancyGrid(cells, _CELL, (-self.size[0] / 2, -self.size[1] / 2, 0.0))


@kernel
def roll(state: Floats, speed: float, turn_rate: float) -> tuple[float, float]:
    """Advance by a substep. Returns the twist that the wheels then make."""
    most = _WHEEL_ACCELERATION * SUBSTEP_SECONDS
    for wheel, side in ((LEFT, -0.5), (RIGHT, 0.5)):
        wanted = min(max(speed + side * _TRACK * turn_rate, -_WHEEL_SPEED), _WHEEL_SPEED)
        state[wheel] += min(max(wanted - state[wheel], -most), most)
    speed, turn_rate = (state[LEFT] + state[RIGHT]) / 2, (state[RIGHT] - state[LEFT]) / _TRACK
    state[X] += speed * SUBSTEP_SECONDS * math.cos(state[YAW])
    state[Y] += speed * SUBSTEP_SECONDS * math.sin(state[YAW])
    state[YAW] += turn_rate * SUBSTEP_SECONDS
    return speed, turn_rate


class Pedestrian(Model):
    """The robot reads its own pose, and never sees the pedestrian."""

    actions = Discrete("stop", *(f"v {speed:g} w {rate:g}" for speed, rate in TWISTS[1:]))
    state_size, observation_size = 8, 3
    discount = 0.99
    max_steps = 75
    max_macro_length = _TRACKED + _STOPS
    observation_radius = 1e6  # all readings share a branch
    state_resolution = (0.1, 0.1, 0.3, 1.0, 1.0, 0.2, 0.2, 1.0)
    reward_span = _SUCCESS - _FAILURE
    particles = 1000
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {
            "depth": 25,
            "rollout_depth": 0,
            "heuristic": "uniform",
            "eta": 0.2,
            "paired": True,
            "frugal": True,
        }
    }
    paper_hints = {"rop-ras3": {"heuristic": "uniform", "rollout_depth": 25}}  # noqa: RUF012

    def __init__(self, scene: RoomScene) -> None:
        self.start, self.goal, self.goal_radius = (
            scene.start,
            np.array(scene.goal),
            scene.goal_radius,
        )
        self.walker, self.walker_spread = scene.pedestrian, scene.pedestrian_spread
        self.walker_step, self.waypoints = scene.pedestrian_step, rows_of(scene.waypoints, 2, "")
        self.haste_spread = scene.pedestrian_step_spread
        self.near_distance, self.near_reward = scene.near_distance, scene.near_reward
        self.obstacles = scene.obstacles(_ROBOT_RADIUS)
        for name, code in (
            ("start", ErrorCode.INVALID_START),
            ("goal", ErrorCode.GOAL_IN_OBSTACLE),
        ):
            if self.obstacles.kinds_at(np.array(getattr(scene, name)[:2])):
                raise InputError(code, f"the robot does not fit at the scene's {name}")
        self.space, self.planner = BoxSpace(self.obstacles), RrtConnect(2, 0.5, 64)
        self.aim, self.ahead = np.zeros((2, 2))
        self.tracked, self.tried = np.zeros((2, WALKER))

    def initial_state(self, rng: Rng, state: Floats) -> None:
        for part, deviation in ((X, 0.01), (Y, 0.01), (YAW, 0.017)):
            state[part] = rng.normal(self.start[part], deviation)
        for axis in range(2):
            state[WALKER + axis] = rng.normal(self.walker[axis], self.walker_spread)
        state[HASTE] = rng.normal(0.0, self.haste_spread)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        speed, turn_rate = TWISTS[int(action[0])]
        speed = rng.normal(speed, 0.03 * (speed != 0))
        turn_rate = rng.normal(turn_rate, 0.07 * (turn_rate != 0))
        reward = _STEP
        for _ in range(SUBSTEPS):
            roll(next_state, speed, turn_rate)
            next_state[WALKER] += (self.walker_step + state[HASTE]) / SUBSTEPS
            if self.has_collided(next_state):
                return _FAILURE, True
            if self.is_success(next_state):
                return _SUCCESS, True
            reward = self.near_reward if self.gap(next_state) < self.near_distance else reward
        for part in range(3):
            observation[part] = rng.normal(next_state[part], _READING_NOISE)
        return reward, False

    def gap(self, state: Floats) -> float:
        between = math.sqrt(squared_distance(state[:2], state[WALKER:HASTE]))
        return between - WALKER_RADIUS - _ROBOT_RADIUS

    def has_collided(self, state: Floats) -> bool:
        return self.gap(state) < 0 or self.obstacles.kinds_at(state[:2]) != 0

    def is_success(self, state: Floats) -> bool:
        away = math.hypot(state[X] - self.goal[0], state[Y] - self.goal[1])
        return away <= self.goal_radius and not self.has_collided(state)

    def metrics(self, state: Floats) -> dict[str, float]:
        return {"collisions": float(self.has_collided(state))}

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        return -squared_distance(observation, next_state) / (2 * _READING_NOISE**2)

    def leaf_value(self, state: Floats) -> float:
        steps = 7 + math.hypot(state[X] - self.goal[0], state[Y] - self.goal[1]) / 0.07
        return _SUCCESS * self.discount**steps + _STEP * steps

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        copy_into(self.aim, self.goal)
        self.space.focus(state[:2], self.aim, OUTSIDE, 1.0)
        if target == TO_ANYWHERE:
            self.space.sample(rng, self.aim)
        elif target != TO_GOAL:
            place = draw_place(self.waypoints, state, self.goal_radius, target, rng)
            if place >= 0:
                copy_into(self.aim, self.waypoints[place])
        waypoints = self.planner.plan(self.space, state[:2], self.aim, 50, rng)
        if waypoints == 0:
            return 0
        copy_into(self.tracked, state[:WALKER])
        leg = 1
        for row in range(_TRACKED):
            while (
                leg < waypoints - 1
                and squared_distance(self.planner.path[leg], self.tracked) < 0.04
            ):
                leg += 1
            actions[row, 0] = self.greedy_twist(self.planner.path[leg])
        actions[_TRACKED:] = 0.0
        return len(actions)

    def greedy_twist(self, point: Floats) -> int:
        """Apply to `tracked` the twist that ends nearest a point ahead, and facing it best."""
        tracked, tried, ahead, best, least = self.tracked, self.tried, self.ahead, 0, math.inf
        away = math.sqrt(squared_distance(point, tracked))
        for axis in range(2):
            ahead[axis] = tracked[axis] + (point[axis] - tracked[axis]) * min(
                _LOOKAHEAD / away, 1.0
            )
        bearing = math.atan2(ahead[1] - tracked[Y], ahead[0] - tracked[X])
        for twist in range(1, len(TWISTS)):
            self.try_twist(twist)
            askew = abs(
                (tried[YAW] - bearing + math.pi / 2) % math.pi - math.pi / 2
            )  # or reversing
            error = math.sqrt(squared_distance(ahead, tried)) + 0.5 * askew
            if error < least:
                best, least = twist, error
        self.try_twist(best)
        copy_into(tracked, tried)
        return best

    def try_twist(self, twist: int) -> None:
        copy_into(self.tried, self.tracked)
        for _ in range(SUBSTEPS):
            roll(self.tried, TWISTS[twist, 0], TWISTS[twist, 1])
