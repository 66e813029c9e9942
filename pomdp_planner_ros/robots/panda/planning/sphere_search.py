"""Sphere-Search: the target is in one of two places, and only a visit to the light tells which."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....core.model import TO_ANYWHERE, TO_GOAL
from ....core.rng import Rng
from ....core.settings import rows_of, setting
from ....geometry.arm.chain import Chain
from ....geometry.arm.spheres import Arm
from .base import JOINTS, SEEN, UNLIKELY, ArmProblem, ArmScene
from .sites import sites_in

_STEP, _SUCCESS, _FAILURE = -0.1, 800.0, -800.0
_WHICH, _CLOCK, _SIGHT = -2, -1, -1  # from the end of a state, and of an observation


@dataclass(frozen=True)
class SphereScene(ArmScene):
    start: tuple[float, ...] = setting((0.0,) * JOINTS, "Of the joints", "rad or m")
    targets: tuple[float, ...] = setting((), "Rows of x, y, z, equally likely", "m")
    target_radius: float = setting(0.08, "Within which the tip has reached it", "m", above=0)
    light: tuple[float, ...] = setting((0.0, 0.0, 1.0), "x, y, z", "m", length=3)
    light_radius: float = setting(0.1, "Within which the tip sees the target", "m", above=0)
    slide_stride: float | None = setting(
        None, "Most that a joint slides in a step; unset, as `stride`", "m", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(rows_of(self.targets, 3, "targets")):
            raise setting_error("targets must hold at least one")

    def strides(self, chain: Chain) -> Floats:
        slides = np.isin(np.arange(len(chain.names)), chain.drivers[chain.slides])
        return np.where(slides, self.slide_stride or self.stride, self.stride)

    def require_joints(self, count: int) -> None:
        if len(self.start) != count:
            raise setting_error(f"start must hold {count} numbers, not {len(self.start)}")


class SphereSearch(ArmProblem):
    """A state ends in the target's number, and the steps taken, since the limit on them is tight.

    In the light, an observation ends in a flag for the target.
    """

    state_size, observation_size = JOINTS + 2, JOINTS + 1
    discount = 0.99
    max_steps = 150
    max_macro_length = 10
    state_resolution = 0.5
    reward_span = _SUCCESS - _FAILURE
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {
            "depth": 110,
            "rollout_depth": 0,
            "eta": 0.2,
            "action_widening": 14.0,
            "companion": True,
            "paired": True,
            "frugal": True,
        },
        "r-pomcp": {"actions": 17},  # about as many
    }
    paper_hints = {"rop-ras3": {"depth": 50, "rollout_depth": 100}}  # noqa: RUF012

    def __init__(self, arm: Arm, scene: SphereScene) -> None:
        scene.require_joints(len(arm.chain.names))
        super().__init__(arm, scene, ())
        self.state_size, self.observation_size = self.joints + 2, self.joints + 1
        self.targets, self.target_radius = rows_of(scene.targets, 3, "targets"), scene.target_radius
        self.light, self.light_radius = np.array(scene.light), scene.light_radius
        poses = [(place, None) for place in (*self.targets, self.light)]
        self.sites = sites_in(arm, scene, poses)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        self.draw_joints(rng, state)
        state[_WHICH] = rng.integers(len(self.targets))

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        is_free = self.move(state, action, rng, next_state)
        self.read_joints(next_state, rng, observation)
        observation[_SIGHT] = self.sight(next_state)
        next_state[_CLOCK] += 1
        if next_state[_CLOCK] > self.max_steps:
            return 0.0, True
        if not is_free:
            return _FAILURE, True
        return (_SUCCESS, True) if self.has_arrived(next_state) else (_STEP, False)

    def sight(self, state: Floats) -> float:
        is_lit = self.tip_distance(self.light[0], self.light[1], self.light[2]) <= self.light_radius
        return SEEN * (1 + state[_WHICH]) * is_lit

    def has_arrived(self, state: Floats) -> bool:
        x, y, z = self.targets[int(state[_WHICH])]
        return self.tip_distance(x, y, z) <= self.target_radius

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        fit = self.joints_log_likelihood(next_state, observation)
        if observation[_SIGHT] not in (0.0, SEEN * (1 + next_state[_WHICH])):
            return -math.inf
        return fit + UNLIKELY * (self.sight(next_state) != observation[_SIGHT])

    def is_success(self, state: Floats) -> bool:
        self.space.tip_pose(state[: self.joints], self.tip)
        return self.has_arrived(state) and self._bare.fault(state[: self.joints]) is None

    def leaf_value(self, state: Floats) -> float:
        self.sites.aim(int(state[_WHICH]), 0.0, 0.0, 0.0, self.aim)
        steps = 1.3 * self.steps_to_aim(state)
        is_in_time = state[_CLOCK] + steps <= self.max_steps
        return is_in_time * _SUCCESS * self.discount**steps + _STEP * steps

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        self.space.tip_pose(state[: self.joints], self.tip)
        site = int(state[_WHICH]) if target == TO_GOAL or self.sight(state) else len(self.targets)
        self.sites.aim(site, 0.0, 0.0, 0.0, self.aim)
        if target == TO_ANYWHERE:
            self.aim_anywhere(rng)
        return self.head_for_aim(state, rng, actions)
