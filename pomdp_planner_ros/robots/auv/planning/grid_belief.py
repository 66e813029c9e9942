"""The belief on the grid, kept exactly: one state for each cell that the vehicle may be in."""

import numpy as np
from numpy.typing import ArrayLike

from ....belief.particle_filter import BeliefUpdate, ParticleFilter
from ....core.arrays import Floats, Integers
from ....core.particles import Particles, systematic_indices
from ....core.rng import Rng
from ....jit.kernel import kernel, precompile
from ....jit.vectors import copy_into
from .model import LOCALIZE, MOVE, Auv
from .voyage import ARRIVED, STATUS, STEPS, UNDER_WAY, GridVoyage, X, Y

_NEGLIGIBLE = 1e-9


@kernel
def after_move(
    voyage: GridVoyage, states: Floats, chances: Floats, rows: Integers
) -> tuple[Floats, Floats, float]:
    """The states that are still under way, their chances, and the chance of having failed.

    `rows` is working space: a zero for each cell of the chart.
    """
    moved, reached = np.empty((3 * len(states), states.shape[1])), np.zeros(3 * len(states))
    count, failed = 0, 0.0
    for index in range(len(states)):
        for length in range(3):
            chance = chances[index] * (1.0 - voyage.slip if length == 1 else voyage.slip / 2)
            if chance < _NEGLIGIBLE:
                continue
            state = moved[count]
            copy_into(state, states[index])
            voyage.move_by(state, float(length))
            if state[STATUS] != UNDER_WAY:
                failed += chance * (state[STATUS] != ARRIVED)
                continue
            cell = voyage.chart.cell_at(state[X], state[Y])
            if rows[cell] == 0:
                count += 1
                rows[cell] = count
            reached[rows[cell] - 1] += chance
    for index in range(count):
        rows[voyage.chart.cell_at(moved[index, X], moved[index, Y])] = 0
    return moved[:count], reached[:count], failed


class GridFilter(ParticleFilter):
    """It draws particles only to recover from an outcome that the model rules out."""

    def __init__(self, model: Auv, rng: Rng) -> None:
        super().__init__(model, 1, rng)
        self._voyage = model.voyage
        self._rows = np.zeros(len(self._voyage.chart.blocked), np.int64)
        precompile(after_move, self._voyage, self.belief.states, self.belief.weights, self._rows)

    def update(self, action: ArrayLike, observation: ArrayLike) -> BeliefUpdate:
        states, chances = self.belief.states, self.belief.weights
        outcome = np.ravel(action).tolist(), np.ravel(observation).tolist()
        if outcome == ([MOVE], [0]):
            states, chances, _ = after_move(self._voyage, states, chances, self._rows)
            if len(states):
                states[:, STEPS] += 1
                self.belief = Particles(states, chances)
                return BeliefUpdate(self.belief.effective_size)
        fixes = [([LOCALIZE], [1 + self._voyage.chart.cell_at(*at)]) for at in states[:, [X, Y]]]
        if outcome not in fixes:
            drawn = systematic_indices(self.belief.weights, self._model.particles, 0.5)
            self.belief = Particles(self.belief.states[drawn])
        return super().update(action, observation)
