"""Random rollouts over listed actions, compiled in one piece with the model that they step."""

import math

import numpy as np
from numba import typeof, types

from ..core.arrays import Floats
from ..core.model import Model, provides
from ..core.rng import Rng
from ..jit.record import Bound, Record
from ..jit.vectors import clear, copy_into, is_finite
from .python_bridge import PythonBridge

LEGAL_DRAWS, LEGAL_DRAWS_EACH = 1000, 20  # tries at a legal action, and more for each listed one
_FRACTION_BITS, _USED_BITS = 40, 24  # the bits not used keep the digits' chances even
_FRACTION = (1 << _FRACTION_BITS) - 1
ROLLOUT_SIGNATURE = types.float64(types.float64[::1], types.int64, typeof(Rng()))


class RandomRollouts(Record):
    """As `Sampler.roll_out`, without a call through a pointer at each step."""

    def __init__(self, model: Model, bridge: PythonBridge | None) -> None:
        self.model, self.discount = bridge or model, float(model.discount)
        self.option_count = len(model.actions.options)
        self.digits_in_a_draw = max(1, int(_USED_BITS / math.log2(max(self.option_count, 2))))
        self.states = np.zeros((2, model.state_size))
        self.action, self.observation = np.zeros(1), np.zeros(model.observation_size)

    def run(self, state: Floats, steps: int, rng: Rng) -> float:
        current, following = self.states[0], self.states[1]
        copy_into(current, state)
        total, weight, digits, digits_left = 0.0, 1.0, 0, 0
        for _ in range(steps):
            copy_into(following, current)
            clear(self.observation)
            # Actions are the digits of a random fraction, so one draw serves several steps.
            if digits_left == 0:
                digits, digits_left = rng.integers(1 << _FRACTION_BITS), self.digits_in_a_draw
            digits, digits_left = (digits & _FRACTION) * self.option_count, digits_left - 1
            self.action[0] = np.int32(digits >> _FRACTION_BITS)
            self.make_legal(current, rng)
            reward, terminal = self.model.step(
                current, self.action, rng, following, self.observation
            )
            total += weight * reward
            weight *= self.discount
            current, following = following, current
            if terminal:
                break
        # NaN spreads, so one look at the end serves.
        if not (math.isfinite(total) and is_finite(current)):
            raise ValueError("step() gave a reward or a state that holds NaN or infinity")
        return total

    def make_legal(self, state: Floats, rng: Rng) -> None:
        pass


class LegalRollouts(RandomRollouts):
    def make_legal(self, state: Floats, rng: Rng) -> None:
        for _ in range(LEGAL_DRAWS + LEGAL_DRAWS_EACH * self.option_count):
            if self.model.is_legal(state, self.action):
                return
            self.action[0] = rng.integers(self.option_count)
        raise ValueError("is_legal() allows no action in a state that is not terminal")


class _WithGil(Record):
    """Takes the GIL once for a rollout, where the bridge would take it for every call."""

    def __init__(self, rollouts: RandomRollouts) -> None:
        self.held_run = Bound(rollouts, "run", ROLLOUT_SIGNATURE, holds_gil=True)

    def run(self, state: Floats, steps: int, rng: Rng) -> float:
        return self.held_run(state, steps, rng)


def random_rollouts(model: Model, bridge: PythonBridge | None) -> Record | None:
    """None for a model whose rollouts are of another kind."""
    if not model.actions.names or provides(model, "rollout_action"):
        return None
    rollouts = (LegalRollouts if provides(model, "is_legal") else RandomRollouts)(model, bridge)
    return _WithGil(rollouts) if bridge else rollouts
