"""The belief as solvers receive it."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .errors import ErrorCode, InputError


class Particles:
    """Weighted states, a row each. It copies what it is given, and is never changed."""

    def __init__(self, states: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.states: Floats = np.array(states, dtype=float, order="C")
        if self.states.ndim != 2 or not self.states.size or not np.isfinite(self.states).all():
            raise InputError(ErrorCode.NO_BELIEF, "a belief needs rows of finite numbers as states")
        given = np.ones(len(self)) if weights is None else np.array(weights, dtype=float)
        if given.shape != (len(self),) or (given < 0).any() or not 0 < given.sum() < np.inf:
            raise InputError(
                ErrorCode.NO_BELIEF, "a belief needs one finite weight >= 0 a state, not all zero"
            )
        self.weights: Floats = given / given.sum()

    def __len__(self) -> int:
        return len(self.states)

    @property
    def effective_size(self) -> float:
        """How many equally weighted particles this belief is worth."""
        return float(1.0 / np.square(self.weights).sum())

    def mean(self) -> Floats:
        return np.average(self.states, axis=0, weights=self.weights)

    def deviation(self) -> Floats:
        return np.sqrt(np.average((self.states - self.mean()) ** 2, axis=0, weights=self.weights))

    def thinned(self, count: int) -> Floats:
        """`count` states at even steps through the weights: a repeatable, unweighted summary."""
        return self.states[systematic_indices(self.weights, count, 0.5)]

    def heaviest_mode(self, resolution: Floats) -> "Particles":
        """The particles round the densest one: within `resolution` of it in every component."""
        probes = self.thinned(min(len(self), 200))
        axes = np.flatnonzero(np.ptp(self.states, axis=0) > resolution)
        neighbours, near = np.ones((len(probes),) * 2, bool), np.ones(len(self), bool)
        reach = np.broadcast_to(resolution, probes.shape[1])
        for axis in axes:
            neighbours &= np.abs(probes[:, axis, None] - probes[:, axis]) <= reach[axis]
        centre = probes[neighbours.sum(axis=1).argmax()]
        for axis in axes:
            near &= np.abs(self.states[:, axis] - centre[axis]) <= reach[axis]
        return Particles(self.states[near], self.weights[near])


def systematic_indices(weights: Floats, count: int, offset: float) -> np.ndarray:
    """Systematic resampling: evenly spaced draws that start at `offset`, in [0, 1), of a step."""
    cumulative = np.cumsum(weights)
    positions = (np.arange(count) + offset) * (cumulative[-1] / count)
    return np.searchsorted(cumulative, positions, side="right").clip(max=len(weights) - 1)
