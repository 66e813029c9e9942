"""Measures the random walk of odometry from its own steps, which needs no fix."""

import math

_SURE = 3.0  # standard errors
_FEWEST_STEPS = 50


class JitterMeter:
    """It takes the sideways steps, since a vehicle's true motion changes least in that direction.

    A random walk shows in how each step differs from the last. So does smooth sway, and so does
    noise in the position that never adds up. One estimate is blind to each, and the lesser counts.
    """

    def __init__(self) -> None:
        self._steps, self._seconds, self._left, self._change = 0, 0.0, 0.0, 0.0
        self._sums, self._squares = [0.0, 0.0], [0.0, 0.0]

    def add(self, left: float, seconds: float) -> None:
        change = left - self._left
        product = change * self._change
        for index, term in enumerate((-product, 2 * change**2 + 3 * product)):
            self._sums[index] += term
            self._squares[index] += term**2
        self._steps, self._seconds = self._steps + 1, self._seconds + seconds
        self._left, self._change = left, change

    def walk_beyond(self, expected: float) -> float:
        """The variance that it gains a second, if that is surely over `expected`, or else 0."""
        if self._steps < _FEWEST_STEPS:
            return 0.0
        pairs = zip(self._sums, self._squares, strict=True)
        least = min(total - _SURE * math.sqrt(squares) for total, squares in pairs)
        return min(self._sums) / self._seconds if least > expected * self._seconds else 0.0
