"""Seeded random numbers that give the same stream compiled and uncompiled."""

import math

import numpy as np

from ..jit.kernel import kernel
from ..jit.record import Record
from .arrays import Floats
from .errors import setting_error

_LAYERS, _TAIL_START, _LAYER_AREA = 256, 3.6541528853610088, 0.00492867323399


def _ziggurat_edges() -> Floats:
    """Half-widths of layers of equal area under exp(-x^2 / 2). The lowest includes the tail."""
    edges = [_LAYER_AREA / math.exp(-0.5 * _TAIL_START**2), _TAIL_START]
    while len(edges) < _LAYERS:
        height = math.exp(-0.5 * edges[-1] ** 2) + _LAYER_AREA / edges[-1]
        edges.append(math.sqrt(-2.0 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-0.5 * _EDGES**2)


@kernel
def mixed(number: int) -> int:
    """The finaliser of SplitMix64, less its top bit."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


class Rng(Record):
    """Blackman and Vigna's xoshiro256+ generator. One thread may use it at a time.

    `stream` numbers independent sequences of one seed.
    """

    def __init__(self, seed: int = 0, *stream: int) -> None:
        if seed < 0:
            raise setting_error(f"seed must be 0 or more, not {seed}")
        self.state = np.random.SeedSequence(seed, spawn_key=stream).generate_state(4, np.uint64)

    def split(self) -> "Rng":
        """A new generator, seeded from this one."""
        return Rng(self.integers(1 << 53))

    def generator(self) -> np.random.Generator:
        """NumPy's, seeded from this one, for code that is not compiled."""
        return np.random.default_rng(self.integers(1 << 53))

    def reseed(self, number: int) -> None:
        """For compiled code. SplitMix64 spreads the number over the state."""
        for word in range(len(self.state)):
            self.state[word] = mixed(len(self.state) * number + word + 1)
        self.random()  # the sum of two words that lack their top bits, and so not uniform

    @kernel
    def random(self) -> float:
        """Uniform on [0, 1)."""
        state = self.state
        first, second = state[0], state[1]
        third, fourth = state[2] ^ first, state[3] ^ second
        bits = first + state[3]
        state[0] = first ^ fourth
        state[1] = second ^ third
        state[2] = third ^ (second << np.uint64(17))
        state[3] = (fourth << np.uint64(45)) | (fourth >> np.uint64(19))
        return float(np.int64(bits >> np.uint64(11))) * 2.0**-53

    @kernel
    def integers(self, count: int) -> int:
        """Uniform on 0, 1, ..., count - 1."""
        return int(self.random() * count)

    @kernel
    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.random()

    @kernel
    def normal(self, mean: float, deviation: float) -> float:
        """By Marsaglia and Tsang's ziggurat, which mostly takes one draw and no logarithm."""
        while True:
            drawn = self.random() * _LAYERS
            layer = int(drawn)
            x = (2.0 * (drawn - layer) - 1.0) * _EDGES[layer]
            if abs(x) < _EDGES[layer + 1]:
                return mean + deviation * x
            if layer == 0:
                return mean + deviation * math.copysign(self._normal_tail(), x)
            if self.uniform(_HEIGHTS[layer], _HEIGHTS[layer + 1]) < math.exp(-0.5 * x * x):
                return mean + deviation * x

    def _normal_tail(self) -> float:
        while True:
            excess = -math.log(1.0 - self.random()) / _TAIL_START
            if -2.0 * math.log(1.0 - self.random()) > excess * excess:
                return _TAIL_START + excess

    @kernel
    def choose(self, cumulative_weights: Floats) -> int:
        """An index, drawn in proportion to the weights whose running sums are given."""
        share, low, high = self.random(), 0, len(cumulative_weights) - 1
        drawn, guess = share * cumulative_weights[high], int(share * (high + 1))
        if guess and cumulative_weights[guess - 1] <= drawn < cumulative_weights[guess]:
            return guess  # as it is for even weights
        while low < high:
            middle = (low + high) >> 1
            if cumulative_weights[middle] > drawn:
                high = middle
            else:
                low = middle + 1
        return low
