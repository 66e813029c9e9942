"""Shelf-Move: a can at the back of a shelf must go to the top, and others stand in its way."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....core.model import TO_ANYWHERE, TO_GOAL
from ....core.rng import Rng
from ....core.settings import rows_of, setting
from ....geometry.arm.scene import Obstacle
from ....geometry.arm.spheres import Arm
from ....jit.vectors import copy_into
from .base import JOINTS, SEEN, UNLIKELY, ArmProblem, ArmScene, bounded_log_likelihood
from .sites import pointing, sites_in

_STEP, _SUCCESS = -0.1, 800.0
_CANS = 4  # the first is the target
_HELD, _DROPPED = JOINTS + 3 * _CANS, JOINTS + 3 * _CANS + 1  # 0, or 1 plus a can's number
_RADIUS, _HEIGHT = 0.03, 0.14
_GRIP = np.array([-0.1, 0.0, 0.04])  # from a can's middle to the tip that holds it
_LIFT = 0.02  # m above its slot at which a can is let go
_ERROR, _SENSING = 0.04, 0.2  # m: the most that a reading errs, and the reach of the sensor
_LONG_RETREAT = 40  # steps
_AT_HAND = 0.15  # m from the tip to a can that it has just left, or a slot that it has emptied


@dataclass(frozen=True)
class ShelfScene(ArmScene):
    cans: tuple[float, ...] = setting(
        (0.0,) * 12, "Four rows of a mean middle, the target's first", "m", length=12
    )
    spread: float = setting(0.02, "Deviation of each one's x and y", "m", at_least=0)
    slots: tuple[float, ...] = setting((), "Rows of x, y, z for a can, the target's first", "m")
    grip_radius: float = setting(0.02, "Within which the tip takes or leaves a can", "m", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(rows_of(self.slots, 3, "slots")):
            raise setting_error("slots must hold at least one")


class ShelfMove(ArmProblem):
    """The hand takes a can that it reaches, and leaves it at a free slot that it reaches.

    An observation has the held can's flag, and for each can near the tip a flag, x and y.
    """

    state_size, observation_size = _DROPPED + 1, JOINTS + 1 + 3 * _CANS
    independent_parts = tuple(slice(at, at + 3) for at in range(JOINTS, _HELD, 3))
    discount = 0.9999
    max_steps = 3000
    max_macro_length = 160
    state_resolution = (0.5,) * JOINTS + (0.02,) * (3 * _CANS) + (0.5, 9.0)
    reward_span = _SUCCESS - _STEP
    joint_noise, padding, iterations = 0.001, 0.009, 1500
    particles = 500
    can_end = True
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {
            "depth": 1500,
            "rollout_depth": 0,
            "reference_rollouts": True,
            "eta": 0.2,
            "paired": True,
            "frugal": True,
        }
    }

    def __init__(self, arm: Arm, scene: ShelfScene) -> None:
        self.means, self.slots = rows_of(scene.cans, 3, "cans"), rows_of(scene.slots, 3, "slots")
        cans = [Obstacle("cylinder", mean, radius=_RADIUS, height=_HEIGHT) for mean in self.means]
        hand = pointing(np.array([1.0, 0.0, 0.0]))
        middles = (np.outer([-0.02, 0.01, 0.04], (0, 0, 1)) - _GRIP) @ hand
        super().__init__(arm, scene, cans, np.column_stack([middles, np.full(3, _RADIUS)]))
        self.spread, self.grip_radius = scene.spread, scene.grip_radius
        places = np.vstack([self.means, self.slots + np.array([0, 0, _LIFT])]) + _GRIP
        poses = [(place, hand) for place in places]
        self.sites = sites_in(arm, scene, poses)

    def prepare_for_filtering(self) -> None:
        super().prepare_for_filtering()
        self.can_end = False

    def reconcile(self, observation: Floats, states: Floats) -> None:
        """The hand knows what it holds. A can that has left it is on the slot within reach."""
        held = observation[JOINTS] / SEEN
        if held not in range(_CANS + 1):
            return
        tip = self._arm.chain.pose(states[0, :JOINTS])[0]
        away = np.linalg.norm(self.slots + _GRIP - tip, axis=1)
        for state in states:
            if state[_HELD] not in (0, held) and away.min() < _SENSING / 2:
                self.can_at(state, int(state[_HELD]) - 1)[:] = self.slots[away.argmin()]
        states[:, _HELD] = held

    def initial_state(self, rng: Rng, state: Floats) -> None:
        self.draw_joints(rng, state)
        for can in range(_CANS):
            for axis in range(3):
                drawn = rng.normal(self.means[can, axis], self.spread * (axis < 2))
                state[JOINTS + 3 * can + axis] = drawn

    def arrange(self, state: Floats) -> None:
        self.space.is_carrying[0] = state[_HELD] > 0
        for can in range(_CANS):
            at, away = JOINTS + 3 * can, 10.0 * (state[_HELD] == 1 + can)
            self.space.scene.move(can, state[at], state[at + 1], state[at + 2] + away)

    def grip_distance(self, place: Floats, lift: float) -> float:
        return self.tip_distance(
            place[0] + _GRIP[0], place[1] + _GRIP[1], place[2] + _GRIP[2] + lift
        )

    def can_at(self, state: Floats, can: int) -> Floats:
        return state[JOINTS + 3 * can : JOINTS + 3 * can + 3]

    def slot_of(self, state: Floats, can: int) -> int:
        """-1 if it is held, or stands on none."""
        at = self.can_at(state, can)
        for slot in range(len(self.slots)):
            x, y, z = self.slots[slot]
            if (
                state[_HELD] != 1 + can
                and abs(at[0] - x) + abs(at[1] - y) + abs(at[2] - z) < _RADIUS
            ):
                return slot
        return -1

    def is_vacant(self, state: Floats, slot: int) -> bool:
        is_vacant = True
        for can in range(_CANS):
            is_vacant &= self.slot_of(state, can) != slot
        return is_vacant

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        self.arrange(state)
        self.move_unless_blocked(state, action, rng, next_state)
        self.read_joints(next_state, rng, observation)
        self.handle(next_state)
        observation[JOINTS] = SEEN * next_state[_HELD]
        for can in range(_CANS):
            if self.is_sensed(next_state, can):
                at = JOINTS + 3 * can
                observation[at + 1] = _ERROR  # a flag so small that readings share a branch
                for axis in range(2):
                    observation[at + 2 + axis] = next_state[at + axis] + rng.uniform(
                        -_ERROR, _ERROR
                    )
        return (_SUCCESS, True) if self.can_end and self.is_success(next_state) else (_STEP, False)

    def handle(self, state: Floats) -> None:
        held, dropped = int(state[_HELD]) - 1, int(state[_DROPPED]) - 1
        if held >= 0:
            for slot in range(len(self.slots)):
                is_there = self.grip_distance(self.slots[slot], _LIFT) <= self.grip_radius
                if is_there and slot != self.slot_from(state, held) and self.is_vacant(state, slot):
                    self.can_at(state, held)[:] = self.slots[slot]
                    state[_HELD], state[_DROPPED] = 0, 1 + held
            return
        if dropped >= 0 and self.grip_distance(self.can_at(state, dropped), 0.0) > 0.08:
            state[_DROPPED] = 0
        for can in range(_CANS):
            if (
                can != dropped
                and self.grip_distance(self.can_at(state, can), 0.0) <= self.grip_radius
            ):
                state[_HELD] = 1 + can

    def slot_from(self, state: Floats, held: int) -> int:
        """A held can keeps the place that it came from, and is not put straight back there."""
        state[_HELD] = 0
        slot = self.slot_of(state, held)
        state[_HELD] = 1 + held
        return slot

    def is_sensed(self, state: Floats, can: int) -> bool:
        x, y, z = self.can_at(state, can)
        return state[_HELD] != 1 + can and self.tip_distance(x, y, z) <= _SENSING

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        fit = self.joints_log_likelihood(next_state, observation)
        fit += 8 * UNLIKELY * (observation[JOINTS] != SEEN * next_state[_HELD])
        for can in range(_CANS):
            at = JOINTS + 3 * can
            was_sensed = observation[at + 1] != 0
            fit += UNLIKELY * (was_sensed != self.is_sensed(next_state, can))
            for axis in range(2 * was_sensed):
                error = observation[at + 2 + axis] - next_state[at + axis]
                fit += bounded_log_likelihood(error, _ERROR)
        return fit

    def perturb(self, state: Floats, rng: Rng) -> None:
        for can in range(_CANS):
            for at in range(JOINTS + 3 * can, JOINTS + 3 * can + 2):
                state[at] = rng.normal(state[at], 0.001)

    def is_success(self, state: Floats) -> bool:
        return self.slot_of(state, 0) == 0

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """An empty hand goes for a can, and a full one for a slot: the target's, or any."""
        self.arrange(state)
        if target == TO_ANYWHERE:
            self.aim_anywhere(rng)
        elif state[_HELD] > 0:
            is_goal = target == TO_GOAL and state[_HELD] == 1
            slot = 0 if is_goal else self.place_for(state, self.slots, _AT_HAND, target, rng)
            self.sites.aim(_CANS + slot, 0.0, 0.0, 0.0, self.aim)
        else:
            cans = state[JOINTS:_HELD].reshape(_CANS, 3)
            reach = _AT_HAND * (state[_DROPPED] > 0)
            can = 0 if target == TO_GOAL else self.place_for(state, cans, reach, target, rng)
            self.aim_at_can(state, can)
            if not self.is_free(self.aim):
                self.aim_at_can(state, self.place_for(state, cans, reach, target, rng))
        length = self.head_for_aim(state, rng, actions)
        if state[_HELD] > 0 and (actions[0] == self.start).all():
            # With every slot taken no plan is ever found, and short retreats would take minutes.
            length = _LONG_RETREAT
            for row in range(length):
                copy_into(actions[row], self.start)
        return length

    def aim_at_can(self, state: Floats, can: int) -> None:
        slot, at = self.slot_of(state, can), self.can_at(state, can)
        if slot >= 0:
            self.sites.aim(_CANS + slot, 0.0, 0.0, -_LIFT, self.aim)
        else:
            self.sites.aim(
                can, at[0] - self.means[can, 0], at[1] - self.means[can, 1], 0.0, self.aim
            )
