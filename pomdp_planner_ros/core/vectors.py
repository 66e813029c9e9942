"""Small loops over vectors. In kernels they compile and run faster than NumPy's forms."""

from .arrays import Floats
from .kernel import kernel


@kernel
def copy_into(target: Floats, source: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def squared_distance(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += (first[index] - second[index]) ** 2
    return total
