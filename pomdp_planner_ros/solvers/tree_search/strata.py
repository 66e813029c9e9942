"""Start states that cover a belief evenly, however many visits a root edge gets."""

import math

import numpy as np

from ...core.arrays import Floats
from ...jit.kernel import kernel

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0  # any number of its multiples, modulo 1, lie evenly spread


@kernel
def evenly_spread_row(cumulative_weights: Floats, first_share: float, visits: int) -> int:
    """The particle for an edge's next visit. Edges with the same `first_share` get the same."""
    drawn = (first_share + _GOLDEN * visits) % 1.0 * cumulative_weights[-1]
    return int(np.searchsorted(cumulative_weights[:-1], drawn, side="right"))
