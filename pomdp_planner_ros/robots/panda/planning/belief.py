"""The belief of an arm problem: one estimate of the joints, and particles for the objects."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ....belief.particle_filter import BeliefUpdate, ParticleFilter
from ....core.arrays import Floats
from ....core.particles import Particles
from ....core.rng import Rng
from .base import JOINTS, READING_NOISE, ArmProblem

_SURPRISE = 5 * READING_NOISE  # rad, beyond which the reading replaces the estimate


class ArmFilter(ParticleFilter):
    """Weighing drawn noise in seven joints would wipe out hypotheses by chance within ten steps.

    So it takes a model of its own, whose noise it turns off, and Kalman's gain tracks the joints.
    """

    def __init__(self, model: ArmProblem, rng: Rng) -> None:
        ratio = (model.joint_noise / READING_NOISE) ** 2
        self._gain = (math.sqrt(ratio**2 + 4 * ratio) - ratio) / 2
        self._arm, self._shuffler = model, rng.generator()
        model.prepare_for_filtering()
        super().__init__(model, model.particles, rng)

    def update(self, action: ArrayLike, observation: ArrayLike) -> BeliefUpdate:
        seen = np.asarray(observation, dtype=float)
        # A copy, since the belief so far may be in a search's hands.
        self.belief = Particles(self.belief.states, self.belief.weights)
        self._arm.propose(seen, self.belief.states, self._shuffler)
        update = super().update(action, observation)
        states, joints = self.belief.states, self.belief.mean()[:JOINTS]
        miss = seen[:JOINTS] - joints
        states[:, :JOINTS] = joints + miss * (self._gain if abs(miss).max() < _SURPRISE else 1.0)
        if update.resampled:
            # Objects are dealt out anew, or finding one would thin out the others.
            for part in self._arm.independent_parts:
                states[:, part] = self._shuffler.permutation(states[:, part])
        self._arm.reconcile(seen, states)
        return update

    def _recover(self, action: Floats, observation: Floats) -> None:
        """If the run should have ended in every particle, then the joints are a little off."""
