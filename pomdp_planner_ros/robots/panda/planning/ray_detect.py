"""Ray-Detect: a can stands among boxes on a table, and a ray from the hand tells where they are."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.model import TO_ANYWHERE, TO_GOAL
from ....core.rng import Rng
from ....core.settings import rows_of, setting
from ....geometry.arm.scene import Obstacle
from ....geometry.arm.spheres import Arm
from .base import JOINTS, SEEN, UNLIKELY, ArmProblem, ArmScene, bounded_log_likelihood
from .sites import pointing, sites_in

_STEP, _SUCCESS = -0.2, 300.0
_OBJECTS, _POSE = 4, 3  # the can and three boxes; each has x, y and yaw
_ERRORS = np.array([0.02, 0.02, 0.04])  # of a reading, at most
_FLAG = JOINTS
_STANDOFF = 0.1  # m from the can's middle to where the tip is to go
_POSTURES, _POSTURE_SPREAD, _CORRECTIONS = 30, 0.25, 5  # tried at the can; rad; for each
_VIEW = np.array([-0.15, 0.0, 0.38])  # from an object to where the tip looks at it


@dataclass(frozen=True)
class RayScene(ArmScene):
    can: tuple[float, ...] = setting(
        (0.0,) * 5, "Its mean middle, radius and height", "m", length=5
    )
    blocks: tuple[float, ...] = setting(
        (0.0,) * 18, "Three rows of a mean middle and whole sides", "m", length=18
    )
    spread: tuple[float, ...] = setting(
        (0.05, 0.05, 0.3), "Deviations of each one's x, y and yaw", "m, rad", length=3, at_least=0
    )
    approach: tuple[float, ...] = setting((1.0, 0.0, -1.0), "The hand's way to the can", length=3)
    goal_radius: float = setting(0.03, "Within which the tip has reached the can", "m", above=0)


class RayDetect(ArmProblem):
    """An observation ends in a flag for the object that the ray hit, and in its noisy pose."""

    state_size, observation_size = JOINTS + _OBJECTS * _POSE, JOINTS + 1 + _POSE
    independent_parts = tuple(slice(at, at + _POSE) for at in range(JOINTS, state_size, _POSE))
    discount = 0.999
    max_steps = 800
    max_macro_length = 16
    state_resolution = (0.5,) * JOINTS + (0.06, 0.06, 0.5) * _OBJECTS
    reward_span = _SUCCESS - _STEP
    padding = 0.03
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {"depth": 500, "rollout_depth": 0, "eta": 0.2, "paired": True, "frugal": True}
    }

    def __init__(self, arm: Arm, scene: RayScene) -> None:
        can = Obstacle("cylinder", scene.can[:3], radius=scene.can[3], height=scene.can[4])
        blocks = [
            Obstacle("box", row[:3], size=row[3:]) for row in rows_of(scene.blocks, 6, "blocks")
        ]
        super().__init__(arm, scene, [can, *blocks])
        self.means = np.array([one.position for one in (can, *blocks)])
        self.places = self.means.copy()  # where a state has them
        self.halves = np.array([one.half_sizes() for one in (can, *blocks)])
        self.spread, self.goal_radius = scene.spread, scene.goal_radius
        hand = pointing(np.array(scene.approach))
        self.offset = -_STANDOFF * hand[:, 2]
        views = [(mean + _VIEW, pointing(-_VIEW)) for mean in self.means]
        poses = [*views, (self.means[0] + self.offset, hand)]
        self.sites = sites_in(arm, scene, poses)

    def prepare_for_filtering(self) -> None:
        """The tip is less sure than the goal is small, so a miss rules no place of the can out."""
        super().prepare_for_filtering()
        self.goal_radius = 0.0

    def propose(self, observation: Floats, states: Floats, rng: np.random.Generator) -> None:
        """One particle in hundreds would fit, and take its other objects with it."""
        if (hit := int(observation[_FLAG] / SEEN) - 1) in range(_OBJECTS):
            poses, reading = states[:, self.independent_parts[hit]], observation[_FLAG + 1 :]
            if (np.abs(poses - reading) <= _ERRORS).all(axis=1).mean() < 0.05:
                poses[:] = rng.uniform(reading - _ERRORS, reading + _ERRORS, poses.shape)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        self.draw_joints(rng, state)
        for one in range(_OBJECTS):
            for part in range(_POSE):
                mean = self.means[one, part] if part < 2 else 0.0
                is_fixed = one == 0 and part == 2  # a can has no yaw
                state[JOINTS + _POSE * one + part] = rng.normal(
                    mean, self.spread[part] * (not is_fixed)
                )

    def arrange(self, state: Floats) -> None:
        for one in range(_OBJECTS):
            at = JOINTS + _POSE * one
            self.space.scene.move(one, state[at], state[at + 1], self.means[one, 2])
            self.space.scene.turn(one, state[at + 2])

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        self.arrange(state)
        self.move_unless_blocked(state, action, rng, next_state)
        self.read_joints(next_state, rng, observation)
        hit = self.first_hit(next_state)
        if hit >= 0:
            observation[_FLAG] = SEEN * (1 + hit)
            for part in range(_POSE):
                error = rng.uniform(-_ERRORS[part], _ERRORS[part])
                observation[_FLAG + 1 + part] = state[JOINTS + _POSE * hit + part] + error
        return (_SUCCESS, True) if self.has_arrived(next_state) else (_STEP, False)

    def first_hit(self, state: Floats) -> int:
        """The object that the tip's z meets first, or -1. To the ray, the can is a box too."""
        tip, hit, nearest = self.tip, -1, math.inf
        for one in range(_OBJECTS):
            at = JOINTS + _POSE * one
            cos, sin = math.cos(state[at + 2]), math.sin(state[at + 2])
            x, y, z = (
                tip[0, 3] - state[at],
                tip[1, 3] - state[at + 1],
                tip[2, 3] - self.means[one, 2],
            )
            origin = (cos * x + sin * y, cos * y - sin * x, z)
            along = (
                cos * tip[0, 2] + sin * tip[1, 2],
                cos * tip[1, 2] - sin * tip[0, 2],
                tip[2, 2],
            )
            enters, leaves = 0.0, nearest
            for axis in range(3):
                low = (-self.halves[one, axis] - origin[axis]) / along[axis]
                high = (self.halves[one, axis] - origin[axis]) / along[axis]
                enters, leaves = max(enters, min(low, high)), min(leaves, max(low, high))
            if enters < leaves:
                hit, nearest = one, enters
        return hit

    def has_arrived(self, state: Floats) -> bool:
        x, y, z = self.offset
        away = self.tip_distance(state[JOINTS] + x, state[JOINTS + 1] + y, self.means[0, 2] + z)
        return away <= self.goal_radius

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        fit = self.joints_log_likelihood(next_state, observation)
        hit = int(observation[_FLAG] / SEEN) - 1
        for part in range(_POSE if hit >= 0 else 0):
            error = observation[_FLAG + 1 + part] - next_state[JOINTS + _POSE * hit + part]
            fit += bounded_log_likelihood(error, _ERRORS[part])
        return fit + UNLIKELY * (self.first_hit(next_state) != hit)

    def perturb(self, state: Floats, rng: Rng) -> None:
        for index in range(JOINTS, len(state)):
            state[index] = rng.normal(state[index], 0.05 * _ERRORS[(index - JOINTS) % _POSE])

    def is_success(self, state: Floats) -> bool:
        self.space.tip_pose(state[:JOINTS], self.tip)
        return self.has_arrived(state)

    def aim_by(self, state: Floats, one: int, site: int) -> None:
        at = JOINTS + _POSE * one
        dx, dy = state[at] - self.means[one, 0], state[at + 1] - self.means[one, 1]
        self.sites.aim(site, dx, dy, 0.0, self.aim)

    def refine_aim(self, state: Floats, rng: Rng) -> None:
        """To first order it misses by more than the goal's size, and a box may be in the way."""
        aim, tip, (x, y, z) = self.aim, self.tip, self.offset
        x, y, z = x + state[JOINTS], y + state[JOINTS + 1], z + self.means[0, 2]
        for _ in range(_POSTURES):
            for _ in range(_CORRECTIONS):
                self.space.tip_pose(aim, tip)
                self.sites.shift(_OBJECTS, x - tip[0, 3], y - tip[1, 3], z - tip[2, 3], aim)
            if self.tip_distance(x, y, z) <= self.goal_radius and self.is_free(aim):
                return
            self.aim_by(state, 0, _OBJECTS)
            for joint in range(JOINTS - 1):
                aim[joint] = rng.normal(aim[joint], _POSTURE_SPREAD)
            aim[-1] += rng.uniform(-math.pi / 2, math.pi / 2)  # the hand is flat, so it may roll

    def leaf_value(self, state: Floats) -> float:
        self.aim_by(state, 0, _OBJECTS)
        steps = 60 + 2 * self.steps_to_aim(state)
        return _SUCCESS * self.discount**steps + _STEP * steps

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        self.arrange(state)
        for one in range(_OBJECTS):
            for axis in range(2):
                self.places[one, axis] = state[JOINTS + _POSE * one + axis]
        one = 0 if target == TO_GOAL else self.place_for(state, self.places, 0.0, target, rng)
        self.aim_by(state, one, _OBJECTS if target == TO_GOAL else one)
        if target == TO_GOAL:
            self.refine_aim(state, rng)
        elif target == TO_ANYWHERE:
            self.aim_anywhere(rng)
        return self.head_for_aim(state, rng, actions)
