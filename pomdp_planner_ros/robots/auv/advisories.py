"""What an AUV's operator should know of its drift and of its budget."""

import math

from .planning.drift import SCALES, Doubt
from .planning.sea_model import SeaAuv
from .reckoner import Estimate
from .settings import AuvSettings

_DISPROVED = 0.1  # the chance that the settings are right, below which they are called too low
_BEYOND_PRIOR = 3.5  # deviations


def drift_scale(doubt: Doubt) -> float:
    """How many times the settings' noise the fixes have shown."""
    return float(doubt.weights @ SCALES)


def is_drift_underrated(doubt: Doubt) -> bool:
    return bool(doubt.weights[0] < _DISPROVED)


def drift_advisories(settings: AuvSettings, now: Estimate, doubt: Doubt) -> list[str]:
    found = []
    if is_drift_underrated(doubt):
        found.append(
            "problem.drift and problem.current are too low:"
            f" the vehicle drifts about {drift_scale(doubt):.1f} times as much"
        )
    speed = math.hypot(*now.current)
    if speed > _BEYOND_PRIOR * math.hypot(settings.steady_current, settings.current):
        found.append(f"problem.steady_current is too low: the current is about {speed:.2f} m/s")
    return found


def budget_advisories(model: SeaAuv) -> list[str]:
    orders = model.orders
    if model.risk <= orders.left:
        return []
    part = f"the {orders.left:.2%} that is left of " if orders.spent else ""
    return [
        f"the risk budget cannot be kept: the safest plan fails {model.risk:.2%} of the time,"
        f" which is over {part}{orders.budget:.2%}"
    ]
