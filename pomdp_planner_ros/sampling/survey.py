"""What solvers' defaults need to know of a model, found from a fixed sample of random runs."""

import numpy as np

from ..core.arrays import Floats
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.vectors import copy_into
from .sampler import Sampler

_STEPS = 2000


def reward_span(sampler: Sampler) -> float:
    """The highest reward less the lowest, unless the model declares it."""
    if sampler.model.reward_span is not None:
        return float(sampler.model.reward_span)
    rewards = _random_steps(sampler, _STEPS)[0]
    if not rewards.any():  # they may only be rare, and their unit is still to be found
        rewards = _random_steps(sampler, _STEPS * (100 if sampler.model.compiled else 10))[0]
    return float(np.ptp(rewards) or abs(rewards[0]) or 1.0)


def cost_spans(sampler: Sampler) -> Floats:
    """The largest of each cost, or 1 if it never arose."""
    largest = _random_steps(sampler, _STEPS)[2].max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def has_continuous_observations(sampler: Sampler) -> bool:
    """Whether so many observations differ that few would ever match."""
    observations = _random_steps(sampler, _STEPS)[1]
    fractional = observations[(observations != observations.round()).any(axis=1)]
    return len(np.unique(fractional, axis=0)) > max(len(fractional) / 2, 20)


def _random_steps(sampler: Sampler, count: int) -> tuple[Floats, Floats, Floats]:
    """Their rewards, and the observations and costs of the last few."""
    rewards, model = np.zeros(count), sampler.model
    observations = np.zeros((_STEPS, model.observation_size))
    costs = np.zeros((_STEPS, sampler.cost_count))
    with sampler.naming_faults():
        _walk(sampler, Rng(), model.max_steps, rewards, observations, costs)
    return rewards, observations, costs


@kernel
def _walk(
    sampler: Sampler, rng: Rng, length: int, rewards: Floats, observations: Floats, costs: Floats
) -> None:
    state, following = sampler.scratch_states[0], sampler.scratch_states[1]
    action, terminal = sampler.scratch_action, True
    for step in range(len(rewards)):
        if terminal or step % length == 0:
            state[:] = 0.0
            sampler.draw_initial_states(rng, sampler.scratch_states[:1])
        sampler.draw_uniform_action(state, rng, action)
        row = step % _STEPS
        rewards[step], terminal = sampler.step(state, action, rng, following, observations[row])
        if sampler.cost_count:
            sampler.costs(state, action, following, costs[row])
        copy_into(state, following)
