"""What the ADVT paper's problems share. Their constants are those of the authors' code."""

import math
from dataclasses import dataclass

from ..core.model import Model
from ..core.settings import Settings, setting
from ..jit.kernel import kernel


@dataclass(frozen=True)
class VersionSettings(Settings):
    version: str = setting(
        "code",
        "The problem as the authors' code runs it, or as their paper describes it",
        choices=("code", "paper"),
    )


class AdvtProblem(Model):
    discount = 0.95
    max_steps = 50


@kernel
def approach_value(distance: float, base: float, step_cost: float, goal_reward: float) -> float:
    """The return of covering `distance` at one unit a step, discounted by `base`, to the goal."""
    log_base = math.log(base)
    discount = math.exp(distance * log_base)
    return goal_reward * discount - step_cost * (discount - 1.0) / log_base


@kernel
def log_chance(chance: float) -> float:
    return math.log(chance) if chance > 0.0 else -math.inf
