"""What the arm problems share: noisy joints that head for a commanded configuration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np
from numba import types

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from ....core.model import Model
from ....core.rng import Rng
from ....core.settings import Settings, rows_of, setting
from ....core.spaces import Box
from ....geometry.arm.chain import Chain
from ....geometry.arm.planner import MotionPlanner
from ....geometry.arm.scene import Obstacle, Scene
from ....geometry.arm.space import ArmSpace
from ....geometry.arm.spheres import Arm
from ....jit.kernel import kernel
from ....jit.record import Bound
from ....jit.vectors import copy_into
from ....problems.places import draw_place
from .motion import Motion

JOINTS = 7  # of the Panda
READING_NOISE = 0.02  # rad
SEEN = 10.0  # a flag in an observation, so far from 0 that no radius joins the two
UNLIKELY = -1.0  # the log-likelihood of a flag that does not fit the estimated joints
_RETREAT = 4  # steps towards the start, where no path is found


@kernel
def bounded_log_likelihood(error: float, bound: float) -> float:
    """Of a uniform error, with soft edges: hard ones would soon leave no particle."""
    return -0.5 * (8 * max(abs(error) / bound - 1, 0.0)) ** 2


@dataclass(frozen=True)
class ArmScene(Settings):
    start: tuple[float, ...] = setting((0.0,) * JOINTS, "Of the joints", "rad", length=JOINTS)
    stride: float = setting(0.04, "Most that a joint turns in a step", "rad", above=0)
    boxes: tuple[float, ...] = setting((), "Rows of a middle and whole sides", "m")
    spheres: tuple[float, ...] = setting((), "Rows of a middle and a radius", "m")

    def strides(self, chain: Chain) -> Floats:
        return np.full(len(chain.names), self.stride)

    def fixtures(self) -> list[Obstacle]:
        boxes, spheres = rows_of(self.boxes, 6, "boxes"), rows_of(self.spheres, 4, "spheres")
        return [
            *(Obstacle("box", row[:3], size=row[3:]) for row in boxes),
            *(Obstacle("sphere", row[:3], radius=row[3]) for row in spheres),
        ]


class ArmProblem(Model):
    """States and observations begin with the joints. An action is the configuration to head for.

    The scene's first obstacles are those that a state moves.
    """

    actions = Box([-math.pi] * JOINTS, [math.pi] * JOINTS)  # until an arm's limits are known
    joint_noise = 0.02  # rad in a step
    padding, iterations = 0.045, 300  # of a motion plan: m, and draws
    observation_radius = 0.6
    particles = 1000
    independent_parts: tuple[slice, ...] = ()  # of a state

    def __init__(
        self, arm: Arm, scene: ArmScene, movable: Sequence[Obstacle], carried: Floats | None = None
    ) -> None:
        self._arm, self._bare = arm, MotionPlanner(arm, scene.fixtures())
        self.start, self.stride, self.box = np.array(scene.start), scene.stride, arm.chain.box()
        self.joints, self.strides = len(self.start), scene.strides(arm.chain)
        self.scales = self.strides / self.stride  # of each joint's noise
        if fault := self._bare.fault(self.start):
            raise InputError(ErrorCode.INVALID_START, f"the scene's start is not free: {fault}")
        self.actions = Box(*self.box.T)
        self.space = ArmSpace(arm, Scene([*movable, *scene.fixtures()]), carried=carried)
        motion = Motion(self.space, self.strides, self.padding, self.iterations)
        row, rows, rng = types.float64[::1], types.float64[:, ::1], numba.typeof(Rng())
        self.is_free = Bound(motion, "is_free", types.boolean(row))
        self.plan = Bound(motion, "plan", types.int64(row, row, rng, rows))
        self.aim, self.tip = np.zeros(self.joints), np.zeros((3, 4))
        self.tip_position = np.zeros(3)

    def prepare_for_filtering(self) -> None:
        """Not compiled: from now on, the joints of its states are an estimate."""
        self.joint_noise = 0.0

    def propose(self, observation: Floats, states: Floats, rng: np.random.Generator) -> None:
        """Not compiled: before an update, move particles to where a first reading puts them."""

    def reconcile(self, observation: Floats, states: Floats) -> None:
        """Not compiled: after an update, write in what the observation tells for certain."""

    def draw_joints(self, rng: Rng, state: Floats) -> None:
        for joint in range(self.joints):
            state[joint] = rng.normal(self.start[joint], self.joint_noise * self.scales[joint])

    def move(self, state: Floats, action: Floats, rng: Rng, next_state: Floats) -> bool:
        """Whether the arm is then free."""
        for joint in range(self.joints):
            stride = self.strides[joint]
            change = min(max(action[joint] - state[joint], -stride), stride)
            moved = rng.normal(state[joint] + change, self.joint_noise * self.scales[joint])
            next_state[joint] = min(max(moved, self.box[joint, 0]), self.box[joint, 1])
        return self.is_free(next_state[: self.joints])

    def move_unless_blocked(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats
    ) -> None:
        """An arm that is in contact already may work itself loose."""
        if not self.move(state, action, rng, next_state) and self.is_free(state[: self.joints]):
            copy_into(next_state, state[: self.joints])

    def read_joints(self, state: Floats, rng: Rng, observation: Floats) -> None:
        """Also finds `tip`."""
        self.space.tip_pose(state[: self.joints], self.tip)
        for joint in range(self.joints):
            observation[joint] = rng.normal(state[joint], READING_NOISE * self.scales[joint])

    def joints_log_likelihood(self, state: Floats, observation: Floats) -> float:
        """Also finds `tip`."""
        self.space.tip_pose(state[: self.joints], self.tip)
        miss = 0.0
        for joint in range(self.joints):
            miss += ((state[joint] - observation[joint]) / self.scales[joint]) ** 2
        return -miss / (2 * READING_NOISE**2)

    def tip_distance(self, x: float, y: float, z: float) -> float:
        tip = self.tip
        return math.sqrt((tip[0, 3] - x) ** 2 + (tip[1, 3] - y) ** 2 + (tip[2, 3] - z) ** 2)

    def place_for(self, state: Floats, places: Floats, reach: float, target: int, rng: Rng) -> int:
        """One of these rows of x, y and z that is beyond `reach` of the tip, or else the first."""
        self.space.tip_pose(state[: self.joints], self.tip)
        copy_into(self.tip_position, self.tip[:, 3])
        return max(draw_place(places, self.tip_position, reach, target, rng), 0)

    def aim_anywhere(self, rng: Rng) -> None:
        self.space.sample(rng, self.aim)

    def steps_to_aim(self, state: Floats) -> float:
        widest = 0.0
        for joint in range(self.joints):
            widest = max(widest, abs(self.aim[joint] - state[joint]) / self.strides[joint])
        return widest

    def head_for_aim(self, state: Floats, rng: Rng, actions: Floats) -> int:
        length = self.plan(state[: self.joints], self.aim, rng, actions)
        if length == 0:
            length = _RETREAT
            for row in range(length):
                copy_into(actions[row], self.start)
        return length
