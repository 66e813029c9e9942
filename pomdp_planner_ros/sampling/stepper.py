"""A model's step on fixed arrays, compiled in one piece with the model."""

import math
from typing import Any

from numba import types

from ..core.arrays import Floats
from ..core.rng import Rng
from ..jit.record import Record
from ..jit.vectors import clear, copy_into, is_finite

STEP_SIGNATURE = types.Tuple((types.float64, types.boolean))()


class Stepper(Record):
    """As `Sampler.step`, but in place. Handing over five arrays takes longer than a simple step."""

    def __init__(
        self, model: Record, rng: Rng, state: Floats, action: Floats, observation: Floats
    ) -> None:
        self.model: Any = model
        self.rng = rng
        self.state, self.following = state, state.copy()
        self.action, self.observation = action, observation

    def step(self) -> tuple[float, bool]:
        state, following, observation = self.state, self.following, self.observation
        copy_into(following, state)
        clear(observation)
        reward, terminal = self.model.step(state, self.action, self.rng, following, observation)
        if not math.isfinite(reward):
            raise ValueError("step() returned a reward that is NaN or infinite")
        if not (is_finite(following) and is_finite(observation)):
            raise ValueError("it gave a state or observation that holds NaN or infinity")
        copy_into(state, following)
        return reward, terminal
