"""What an AUV's operator should know of its drift and of its budget."""

import math

from .planning.drift import SCALES, Doubt
from .planning.sea_model import SeaAuv
from .reckoner import Reckoner
from .settings import AuvSettings

_DISPROVED = 0.1  # the chance that the settings are right, below which they are called too low
_BEYOND_PRIOR = 3.5  # deviations
_TRIFLE = 0.01  # of the budget


def drift_scale(doubt: Doubt) -> float:
    """How many times the settings' noise the fixes have shown."""
    return float(doubt.weights @ SCALES)


def drift_advisories(settings: AuvSettings, reckoner: Reckoner) -> list[str]:
    """Each names a setting that is too low."""
    found, (now, doubt) = [], reckoner.estimate_and_doubt()
    if walk := reckoner.odometer.excess_walk:
        shown = f"odometry's own noise is {math.sqrt(walk):.2g} m after a second"
        found.append(f"problem.drift of {settings.drift:g} m is too low: {shown}")
    if doubt.weights[0] < _DISPROVED:
        found.append(
            "problem.drift or problem.current is too low:"
            f" the fixes show about {drift_scale(doubt):.1f} times as much drift"
        )
    speed = math.hypot(*now.current)
    if speed > _BEYOND_PRIOR * math.hypot(settings.steady_current, settings.current):
        found.append(f"problem.steady_current is too low: the current is about {speed:.2f} m/s")
    return found


def budget_advisories(model: SeaAuv) -> list[str]:
    orders = model.orders
    if model.risk <= max(orders.left, _TRIFLE * orders.budget):
        return []
    part = f"the {orders.left:.2%} that is left of " if orders.spent else ""
    return [
        f"the risk budget cannot be kept: the safest plan fails {model.risk:.2%} of the time,"
        f" which is over {part}{orders.budget:.2%}"
    ]
