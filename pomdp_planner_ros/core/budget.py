"""How much work one decision may take."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from .errors import setting_error
from .settings import Settings, setting

SLICE_SECONDS = 0.004  # how long a search runs between looks at the clock and at cancellation


@dataclass(frozen=True)
class Budget(Settings):
    """Seconds, simulations or both: the first to run out ends the search.

    Only a budget of simulations alone makes a seeded run repeatable.
    """

    seconds: float | None = setting(None, "Planning time for a decision", "s", above=0)
    simulations: int | None = setting(None, "Simulations for a decision", at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seconds is None and self.simulations is None:
            raise setting_error("seconds or simulations must be given")


def spend(
    budget: Budget,
    simulate: Callable[[int], None],
    canceled: Callable[[], bool] | None = None,
    clock: Callable[[], float] = time.perf_counter,
    spent: float = 0.0,
) -> int:
    """Call `simulate(count)` in slices until the budget ends. Returns the count: at least 1.

    `spent` is the seconds of the budget that preparing took.
    """
    now = clock()
    seconds = budget.seconds or math.inf
    # A slow start must not leave the decision to a single simulation.
    deadline = now + max(seconds - spent, seconds / 2)
    limit = budget.simulations or 2**62
    done, count = 0, 1
    while True:
        simulate(count)
        done += count
        started, now = now, clock()
        if done >= limit or now >= deadline or (canceled is not None and canceled()):
            return done
        affordable = count * min(SLICE_SECONDS, deadline - now) / max(now - started, 1e-9)
        count = max(1, min(int(affordable), 4 * count, limit - done))
