"""Tiger (Kaelbling, Littman and Cassandra, 1998): listen, or open one of two doors."""

import math
from dataclasses import dataclass

from ..core.arrays import Floats
from ..core.model import Model
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..core.spaces import Discrete

LISTEN, OPEN_LEFT, OPEN_RIGHT = range(3)


@dataclass(frozen=True)
class TigerSettings(Settings):
    accuracy: float = setting(0.85, "Chance of hearing the right side", at_least=0.5, at_most=1)


class Tiger(Model):
    """The state and the observation are a side: 0 left, 1 right. Opening a door starts anew."""

    settings_type = TigerSettings
    actions = Discrete("listen", "open-left", "open-right")
    state_size = 1
    observation_size = 1
    discount = 0.95
    reward_span = 110.0
    # Random rollouts open doors blindly, which only adds noise; the game repeats within 5 steps.
    solver_hints = {  # noqa: RUF012
        "pomcp": {"depth": 5},
        "rop-ras3": {"depth": 4, "rollout_depth": 0, "eta": 1.0},
        "most-likely-state": {"depth": 1},
    }

    def __init__(self, settings: TigerSettings | None = None) -> None:
        self.accuracy = (settings or TigerSettings()).accuracy

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[0] = rng.integers(2)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        choice, side = int(action[0]), int(state[0])
        if choice == LISTEN:
            observation[0] = side if rng.random() < self.accuracy else 1 - side
            return -1.0, False
        next_state[0], observation[0] = rng.integers(2), rng.integers(2)
        return (-100.0 if choice - OPEN_LEFT == side else 10.0), False

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        if action[0] != LISTEN:
            return math.log(0.5)
        return math.log(self.accuracy if observation[0] == next_state[0] else 1 - self.accuracy)
