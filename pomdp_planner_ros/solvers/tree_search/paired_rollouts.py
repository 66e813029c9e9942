"""Common random numbers: simulations of the root's actions differ by the action, not by luck."""

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.record import Record
from ...sampling.sampler import Sampler
from .search import SearchPath


class PairedRollouts(Record):
    """The model draws from `model_rng`, and the rollout policy from a stream of its own."""

    def __init__(self, sampler: Sampler, path: SearchPath) -> None:
        self.sampler, self.path = sampler, path
        self.model_rng, self.policy_rng = Rng(), Rng()
        self.step_costs = np.zeros(sampler.cost_count)

    def begin(self, seed: int) -> None:
        self.model_rng.reseed(seed)

    def run(self, steps: int, costs: Floats) -> float:
        """The return from the path's state. The costs are added to `costs`."""
        sampler, path = self.sampler, self.path
        state, following, action = path.state, path.next_state, path.actions[0]
        total, weight, cost_weight, last_position = 0.0, 1.0, 1.0, -1
        for _ in range(steps):
            # Runs that have used the same draws of the model choose alike, whatever their lengths.
            position = int(self.model_rng.state[0] >> np.uint64(8))
            if position != last_position:
                self.policy_rng.reseed(position)
                last_position = position
            sampler.draw_rollout_action(state, self.policy_rng, action)
            reward, terminal = sampler.step(
                state, action, self.model_rng, following, path.observations[0]
            )
            sampler.costs(state, action, following, self.step_costs)
            total += weight * reward
            for index in range(len(costs)):
                costs[index] += cost_weight * self.step_costs[index]
            if terminal:
                break
            weight, cost_weight = weight * sampler.discount, cost_weight * sampler.cost_discount
            state, following = following, state
        return total
