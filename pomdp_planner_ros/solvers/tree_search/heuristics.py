"""ROP-RAS3's sampling heuristics (section 5.2): where the reference policy should head."""

import math

from ...core.arrays import Floats
from ...core.model import TO_ANY_PLACE, TO_GOAL, TO_NEAR_PLACE
from ...core.rng import Rng
from ...jit.kernel import kernel

UNIFORM, DYNAMIC, GOAL_ONLY = range(3)
HEURISTICS = {"uniform": UNIFORM, "dynamic": DYNAMIC, "goal": GOAL_ONLY}
ENTROPY_SAMPLE = 16  # particles from which a belief's entropy is estimated


@kernel
def choose_target(heuristic: int, states: Floats, resolution: Floats, rng: Rng) -> int:
    """`states` are equally weighted draws from the belief."""
    if heuristic == UNIFORM and rng.random() < 0.5:
        return TO_ANY_PLACE
    if heuristic == DYNAMIC and rng.random() < normalised_entropy(states, resolution):
        return TO_NEAR_PLACE
    return TO_GOAL


@kernel
def normalised_entropy(states: Floats, resolution: Floats) -> float:
    """0 if all states are the same to within `resolution`, and 1 if no two are.

    Counting each state's neighbours, unlike a histogram, does not split a tight cluster.
    """
    count = len(states)
    if count < 2:
        return 0.0
    entropy = 0.0
    for one in range(count):
        neighbours = 0
        for other in range(count):
            same = True
            for axis in range(len(resolution)):
                same &= abs(states[one, axis] - states[other, axis]) <= resolution[axis]
            neighbours += same
        entropy -= math.log(neighbours / count) / count
    return entropy / math.log(count)
