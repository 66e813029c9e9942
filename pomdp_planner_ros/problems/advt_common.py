"""What the ADVT paper's problems share. Their constants are those of the authors' code.

Their `solver_hints` are the winners of benchmarks/continuous_tuning.py.
"""

import math
from dataclasses import dataclass
from typing import Any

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


def advt_hints(depth: int, c: float, lipschitz: float, c_r: float, points: int) -> dict[str, Any]:
    """In the order of the authors' constants: depth, C, L, C_r and boundary points."""
    cells = {"lipschitz": lipschitz, "refinement": c_r, "boundary_points": points}
    return {"depth": depth, "exploration": c, **cells}


def widening_hints(depth: int, c: float, k: float, alpha: float, backup: str) -> dict[str, Any]:
    """For POMCPOW and VOMCPOW, which like ADVT keep their subtree."""
    actions = {"action_widening": k, "action_exponent": alpha}
    return {"depth": depth, "exploration": c, **actions, "backup": backup, "reuse": True}


@kernel
def approach_value(distance: float, base: float, step_cost: float, goal_reward: float) -> float:
    """The return of covering `distance` at one unit a step, discounted by `base`, to the goal."""
    log_base = math.log(base)
    discount = math.exp(distance * log_base)
    return goal_reward * discount - step_cost * (discount - 1.0) / log_base


@kernel
def log_chance(chance: float) -> float:
    return math.log(chance) if chance > 0.0 else -math.inf
