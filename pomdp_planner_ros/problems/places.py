"""The informative place that a reference policy heads for (ROP-RAS3's section 5.2)."""

import math

from ..core.arrays import Floats
from ..core.model import TO_NEAR_PLACE
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.vectors import squared_distance


@kernel
def draw_place(places: Floats, point: Floats, reach: float, target: int, rng: Rng) -> int:
    """A row that is beyond `reach` of the point, or -1. TO_NEAR_PLACE weighs by 1 / distance."""
    chosen, total = -1, 0.0
    for place in range(len(places)):
        distance = math.sqrt(squared_distance(places[place], point))
        if distance > reach:
            weight = 1.0 / distance if target == TO_NEAR_PLACE else 1.0
            total += weight
            chosen = place if rng.random() * total < weight else chosen
    return chosen
