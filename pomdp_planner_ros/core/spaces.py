"""Action spaces. Every action is a vector of floats; a discrete one holds its index."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .errors import model_error


class ActionSpace:
    """Vectors between `low` and `high`."""

    low: Floats
    high: Floats
    names: tuple[str, ...] = ()  # empty unless the actions can be listed
    options: tuple[str, ...] = ()  # what the last number stands for, if it is an index

    @property
    def size(self) -> int:
        """Numbers in one action."""
        return len(self.low)

    @property
    def continuous_size(self) -> int:
        """How many of them, from the first on, are continuous."""
        return self.size - bool(self.options)

    def describe(self, action: Floats) -> str:
        if self.names:
            return self.names[int(action[0])]
        parts = [f"{value:.3g}" for value in action[: self.continuous_size]]
        if self.options:
            parts.append(self.options[int(action[-1])])
        return "(" + ", ".join(parts) + ")"


class Discrete(ActionSpace):
    """Named actions. A model finds the index of the chosen one in `action[0]`."""

    def __init__(self, *names: str) -> None:
        if not names or not all(isinstance(name, str) for name in names):
            raise model_error('Discrete takes the actions\' names, as in Discrete("wait", "go")')
        self.names = self.options = names
        self.low = np.zeros(1)
        self.high = np.array([len(names) - 1.0])


class Box(ActionSpace):
    """Continuous actions between two corners."""

    def __init__(self, low: Sequence[float], high: Sequence[float]) -> None:
        self.low, self.high = np.array(low, dtype=float), np.array(high, dtype=float)
        if self.low.ndim != 1 or not self.low.size or self.low.shape != self.high.shape:
            raise model_error("Box takes two lists of numbers of the same length")
        if not np.all(np.isfinite(self.high - self.low) & (self.low <= self.high)):
            raise model_error(f"Box needs finite bounds with low <= high, not {low} and {high}")


class Hybrid(ActionSpace):
    """Continuous numbers and one named option, whose index a model finds in `action[-1]`."""

    def __init__(self, box: Box, options: Discrete) -> None:
        if not (isinstance(box, Box) and isinstance(options, Discrete)):
            raise model_error("Hybrid takes a Box and then a Discrete")
        self.options = options.names
        self.low = np.append(box.low, options.low)
        self.high = np.append(box.high, options.high)
