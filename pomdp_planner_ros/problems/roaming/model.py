"""The dynamics and rewards that Maze2D and Random3D share, and their reference policy."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.model import TO_ANYWHERE, TO_GOAL, Model
from ...core.rng import Rng
from ...core.spaces import Discrete
from ...jit.vectors import copy_into, squared_distance
from ..places import draw_place
from .roadmaps import RANDOM_TARGETS, Roadmaps
from .terrain import BODY, DANGER, LANDMARK, STRIDE, WALL, Layout, Terrain

_STEP, _SUCCESS, _FAILURE = -0.1, 800.0, -2000.0
_WRONG_MOVE, _READING_NOISE = 0.2, 0.5
_SEEN = 10.0  # a flag in an observation, so far from 0 that no radius joins the two
_MOVES = ("east", "west", "north", "south", "up", "down")
_SLOWNESS = 2.0  # steps that the leaf value allows for a move along the route
_HINTS = {"rollout_depth": 0, "eta": 0.2, "companion": True, "paired": True, "frugal": True}


class Roaming(Model):
    """A state is a position. An observation is zeros, or at a landmark a flag and a fix."""

    discount = 0.999
    max_steps = 800
    particles = 1000
    max_macro_length = 40
    observation_radius = 2.0
    state_resolution = 1.0
    reward_span = _SUCCESS - _FAILURE

    def __init__(self, layout: Layout, rng: Rng | None = None) -> None:
        """`rng` draws the motion planner's roadmaps."""
        self.terrain = terrain = Terrain(layout)
        self.starts, self.start_spread = layout.starts, layout.start_spread
        self.goal, self.goal_radius = layout.goal, layout.goal_radius
        places = np.vstack([layout.goal, layout.landmarks[:, : self.state_size]])
        self.targets = np.array([terrain.free_near(place) for place in places])  # the goal first
        drawn = (rng or Rng()).generator()
        self.roadmaps = Roadmaps(terrain.boxes, WALL | DANGER, self.targets, drawn)
        self.at = np.zeros(self.state_size)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        copy_into(state, self.starts[rng.integers(len(self.starts))])
        self.shake(state, self.start_spread, rng)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        move, moves, boxes = int(action[0]), 2 * len(state), self.terrain.boxes
        drawn = rng.random()
        if drawn < _WRONG_MOVE:
            move = (move + 1 + int(drawn / _WRONG_MOVE * (moves - 1))) % moves
        next_state[move >> 1] += -STRIDE if move & 1 else STRIDE
        kinds = boxes.kinds_at(next_state)
        if kinds & WALL:
            next_state[move >> 1] = state[move >> 1]
            kinds = boxes.kinds_at(next_state)
        if kinds & (LANDMARK | DANGER):
            observation[0] = _SEEN
            for axis in range(len(state)):
                observation[1 + axis] = rng.normal(next_state[axis], _READING_NOISE)
        if kinds & DANGER:
            return _FAILURE, True
        return (_SUCCESS, True) if self.is_success(next_state) else (_STEP, False)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        is_lit = self.terrain.boxes.kinds_at(next_state) & (LANDMARK | DANGER) != 0
        if is_lit != (observation[0] == _SEEN):
            return -math.inf
        if not is_lit:
            return 0.0
        return -squared_distance(next_state, observation[1:]) / (2 * _READING_NOISE**2)

    def is_success(self, state: Floats) -> bool:
        gap = 0.0
        for axis in range(len(state)):
            gap += max(abs(state[axis] - self.goal[axis]) - BODY, 0.0) ** 2
        return gap < self.goal_radius**2 and not self.terrain.boxes.kinds_at(state) & DANGER

    def leaf_value(self, state: Floats) -> float:
        terrain = self.terrain
        steps = _SLOWNESS * terrain.cells_to_goal[terrain.cell_at(state)] * terrain.cell / STRIDE
        kept = self.discount**steps
        return kept * _SUCCESS + _STEP * (1 - kept) / (1 - self.discount)

    def perturb(self, state: Floats, rng: Rng) -> None:
        self.shake(state, self.start_spread / 10, rng)

    def shake(self, state: Floats, deviation: float, rng: Rng) -> None:
        for axis in range(len(state)):
            before = state[axis]
            state[axis] = rng.normal(before, deviation)
            if self.terrain.boxes.kinds_at(state) & (WALL | DANGER):
                state[axis] = before

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """The first moves of a motion plan, to which walls and danger zones are both obstacles."""
        moves, targets = len(actions) - rng.integers(len(actions) * 3 // 4), self.targets
        chosen = 0
        if target == TO_ANYWHERE:
            chosen = len(targets) + rng.integers(RANDOM_TARGETS)
        elif target != TO_GOAL:
            chosen = 1 + draw_place(targets[1:], state, 2 * STRIDE, target, rng)
        path = self.roadmaps.path
        waypoints = self.roadmaps.plan(state, chosen, moves * STRIDE, rng)
        if waypoints == 0 and target != TO_ANYWHERE:
            waypoints = self.terrain.way_to_goal(state, path[: moves + 1])
        return self.follow(path[:waypoints], rng, actions[:moves])

    def follow(self, path: Floats, rng: Rng, actions: Floats) -> int:
        """Snap the path to moves, each along the axis that lags it most."""
        at, length = self.at, 0
        copy_into(at, path[0])
        for leg in range(1, len(path)):
            while length < len(actions):
                lagging, most = -1, 0.0
                for axis in range(len(at)):
                    left, whole = (
                        abs(path[leg, axis] - at[axis]),
                        abs(path[leg, axis] - path[leg - 1, axis]),
                    )
                    if left > 0.51 * STRIDE and (left - STRIDE / 2) / (whole + 1e-9) > most:
                        lagging, most = axis, (left - STRIDE / 2) / (whole + 1e-9)
                if lagging < 0:
                    break
                is_back = path[leg, lagging] < at[lagging]
                at[lagging] += -STRIDE if is_back else STRIDE
                actions[length, 0] = 2 * lagging + is_back
                length += 1
        if length == 0:
            actions[0, 0] = rng.integers(2 * len(at))
        return max(length, 1)


class Maze2d(Roaming):
    actions = Discrete(*_MOVES[:4])
    state_size, observation_size = 2, 3
    solver_hints = {"rop-ras3": _HINTS | {"depth": 110, "action_widening": 14.0}}  # noqa: RUF012
    paper_hints = {"rop-ras3": {"depth": 100, "rollout_depth": 200}}  # noqa: RUF012


class Random3d(Roaming):
    actions = Discrete(*_MOVES)
    state_size, observation_size = 3, 4
    solver_hints = {  # noqa: RUF012
        "rop-ras3": _HINTS | {"depth": 40, "heuristic": "goal", "action_widening": 12.0}
    }
    paper_hints = {"rop-ras3": {"depth": 40, "rollout_depth": 80}}  # noqa: RUF012
