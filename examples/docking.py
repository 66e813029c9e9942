"""A robot drives up to its charger and plugs in. Its range finder is only good from close by.

pomdp-planner evaluate examples/docking.py:Docking --solver advt --time 0.05
pomdp-planner evaluate examples/docking.py:UncompiledDocking --solver advt --time 0.05
"""

import math
from statistics import NormalDist

from pomdp_planner_ros import Box, Discrete, Hybrid, Model, check_model


class Docking(Model):
    actions = Hybrid(Box([-0.2], [0.5]), Discrete("drive", "plug-in"))  # metres, then the option
    state_size = 1  # the gap to the charger
    observation_size = 1  # a range reading
    max_steps = 30
    reach = 0.05  # of the plug

    def initial_state(self, rng, state):
        state[0] = rng.uniform(1.0, 2.0)

    def step(self, state, action, rng, next_state, observation):
        if action[1] == 1:
            return (100.0 if state[0] < self.reach else -50.0), True
        next_state[0] -= action[0] * rng.normal(1.0, 0.05)
        if next_state[0] < 0:
            return -100.0, True
        observation[0] = rng.normal(next_state[0], self.noise(next_state[0]))
        return -1.0, False

    def noise(self, gap):
        return 0.01 + 0.2 * gap

    def log_likelihood(self, action, next_state, observation):
        noise = self.noise(next_state[0])
        return -0.5 * ((observation[0] - next_state[0]) / noise) ** 2 - math.log(noise)

    def leaf_value(self, state):
        return 30.0 - 20.0 * state[0]  # a rough guess will do, and a low one is safer

    def rollout_action(self, state, rng, action):
        action[0] = min(0.5 * state[0], 0.5)  # halve the gap
        action[1] = 1 if state[0] < self.reach else 0

    def is_success(self, state):
        return 0 <= state[0] < self.reach


class UncompiledDocking(Docking):
    """The same model, free to call any Python library."""

    compiled = False

    def log_likelihood(self, action, next_state, observation):
        density = NormalDist(next_state[0], self.noise(next_state[0])).pdf(observation[0])
        return math.log(density) if density else -math.inf


if __name__ == "__main__":
    for model in (Docking(), UncompiledDocking()):
        print(type(model).__name__, check_model(model) or "has none of the usual mistakes")
