"""Weighted particle filters: the weights' bookkeeping, and the filter that a model drives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import ErrorCode, InputError, setting_error
from ..core.model import Model
from ..core.particles import Particles, systematic_indices
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.vectors import copy_into, squared_distance
from ..sampling.sampler import Sampler

UNEVEN = 0.5  # weights are uneven once the effective size falls below this share of the particles
_RETRIES = (1, 4, 16, 64)  # perturbations of each particle in successive attempts to recover


@dataclass(frozen=True)
class BeliefUpdate:
    """What one update did."""

    effective_size: float  # before any resampling
    resampled: bool = False
    collapsed: bool = False  # no particle explained the observation
    recovered: bool = False  # new particles were found that do; if not, it was ignored


def reweighted(weights: Floats, log_likelihoods: Floats) -> Floats | None:
    """Bayes' rule in log space. None if every particle is ruled out."""
    with np.errstate(divide="ignore"):
        logs = np.log(weights) + log_likelihoods
    peak = logs.max()
    if peak == -math.inf:
        return None
    posterior = np.exp(logs - peak)
    return posterior / posterior.sum()


def resampled(belief: Particles, rng: Rng) -> Floats:
    """As many equally weighted states as the belief has particles."""
    return belief.states[systematic_indices(belief.weights, len(belief), rng.random())]


class ParticleFilter:
    """Follows a model's belief through actions and observations.

    It weighs by `log_likelihood`, or else keeps the particles whose drawn observation matches.
    An update means that the run went on, so particles whose step ended it are dropped.
    """

    def __init__(self, model: Model, particles: int = 2000, rng: Rng | None = None) -> None:
        if particles < 1:
            raise setting_error(f"particles must be at least 1, not {particles}")
        self._model = model
        self._sampler = Sampler(model)
        self._rng = rng or Rng()
        self.collapses = 0
        with self._sampler.naming_faults():
            self.belief = Particles(self._initial_states(particles))

    def update(self, action: ArrayLike, observation: ArrayLike) -> BeliefUpdate:
        done = _vector("action", action, self._model.actions.size)
        options = len(self._model.actions.options)
        if options and done[-1] not in range(options):
            cause = f"an action ends in an index below {options}: {action!r}"
            raise InputError(ErrorCode.MODEL_ERROR, cause)
        seen = _vector("observation", observation, self._model.observation_size)
        with self._sampler.naming_faults():
            predicted, log_likelihoods = self._advance(self.belief.states, done, seen)
            weights = reweighted(self.belief.weights, log_likelihoods)
            if weights is not None:
                return BeliefUpdate(*self._adopt(Particles(predicted, weights)))
            self.collapses += 1
            found = self._recover(done, seen)
            adopted = self._adopt(found or Particles(predicted, self.belief.weights))
            return BeliefUpdate(*adopted, collapsed=True, recovered=found is not None)

    def _adopt(self, belief: Particles) -> tuple[float, bool]:
        uneven = belief.effective_size < UNEVEN * len(belief)
        self.belief = Particles(self._perturbed(belief, 1)) if uneven else belief
        return belief.effective_size, uneven

    def _recover(self, action: Floats, observation: Floats) -> Particles | None:
        """Search ever further round the last belief, and then in the initial one."""
        for perturbations in (*_RETRIES, *[None] * len(_RETRIES)):
            if perturbations is None:
                sources = self._initial_states(len(self.belief))
            else:
                sources = self._perturbed(self.belief, perturbations)
            states, log_likelihoods = self._advance(sources, action, observation)
            weights = reweighted(np.ones(len(states)), log_likelihoods)
            if weights is not None:
                return Particles(states, weights)
        return None

    def _initial_states(self, count: int) -> Floats:
        states = np.zeros((count, self._model.state_size))
        self._sampler.draw_initial_states(self._rng, states)
        return states

    def _perturbed(self, belief: Particles, times: int) -> Floats:
        states = resampled(belief, self._rng)
        _perturb_all(self._sampler, states, times, self._rng)
        return states

    def _advance(self, states: Floats, action: Floats, seen: Floats) -> tuple[Floats, Floats]:
        advanced, log_likelihoods = np.empty_like(states), np.empty(len(states))
        _step_all(self._sampler, states, action, seen, self._rng, advanced, log_likelihoods)
        return advanced, log_likelihoods


def _vector(name: str, value: ArrayLike, size: int) -> Floats:
    vector = np.array(value, dtype=float).reshape(-1)
    if len(vector) != size or not np.isfinite(vector).all():
        raise InputError(ErrorCode.MODEL_ERROR, f"an {name} holds {size} finite numbers: {value!r}")
    return vector


@kernel
def _perturb_all(sampler: Sampler, states: Floats, times: int, rng: Rng) -> None:
    if sampler.has_perturbation:
        for index in range(len(states)):
            for _ in range(times):
                sampler.perturb(states[index], rng)


@kernel
def _step_all(
    sampler: Sampler,
    states: Floats,
    action: Floats,
    seen: Floats,
    rng: Rng,
    advanced: Floats,
    log_likelihoods: Floats,
) -> None:
    drawn = sampler.scratch_observation
    for index in range(len(states)):
        _, terminal = sampler.step(states[index], action, rng, advanced[index], drawn)
        if terminal:
            # A terminal state cannot be stepped again, should the observation be ignored.
            copy_into(advanced[index], states[index])
            log_likelihoods[index] = -math.inf
        elif sampler.has_likelihood:
            log_likelihoods[index] = sampler.log_likelihood(action, advanced[index], seen)
        else:
            matches = squared_distance(drawn, seen) <= sampler.observation_radius**2
            log_likelihoods[index] = 0.0 if matches else -math.inf
