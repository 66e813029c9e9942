"""Tiger and RockSample as the peers have them, in Python that is never meant to be compiled."""

import math

from pomdp_planner_ros import Discrete, Model
from pomdp_planner_ros.problems.rocksample import RockSample


class PlainTiger(Model):
    actions = Discrete("listen", "open-left", "open-right")
    state_size = observation_size = 1
    compiled, reward_span = False, 110.0

    def initial_state(self, rng, state):
        state[0] = rng.integers(2)

    def step(self, state, action, rng, next_state, observation):
        choice, side = action.item(), state.item()
        if choice == 0:
            observation[0] = side if rng.random() < 0.85 else 1 - side
            return -1.0, False
        next_state[0], observation[0] = divmod(rng.integers(4), 2)
        return (-100.0 if choice - 1 == side else 10.0), False

    def log_likelihood(self, action, next_state, observation):
        return 0.0 if action[0] else math.log(0.85 if observation[0] == next_state[0] else 0.15)


class PlainRockSample(Model):
    """A state is x, y and whether each rock is good. As in pomdpplanners, every action is legal."""

    actions = RockSample.actions
    state_size, observation_size = 10, 1
    compiled, reward_span = False, 20.0

    def __init__(self):
        usual = RockSample()
        self._accuracy, self._rock_at = usual.accuracy.tolist(), usual.rock_at.tolist()

    def initial_state(self, rng, state):
        state[:] = 0, 3, *(rng.integers(2) for _ in range(8))

    def step(self, state, action, rng, next_state, observation):
        choice, x, y = int(action.item()), int(state.item(0)), int(state.item(1))
        if choice > 4:
            is_right = rng.random() < self._accuracy[x][y][choice - 5]
            observation[0] = 1.0 if is_right == state.item(choice - 3) else 2.0
        elif choice == 4:
            if (rock := self._rock_at[x][y]) >= 0:
                next_state[2 + rock] = 0.0
                return (10.0 if state.item(2 + rock) else -10.0), False
        elif choice == 1:
            next_state[0] = x + 1
            return (10.0, True) if x == 6 else (0.0, False)
        elif choice == 3:
            next_state[0] = max(x - 1, 0)
        else:
            next_state[1] = max(y - 1, 0) if choice else min(y + 1, 6)
        return 0.0, False

    def log_likelihood(self, action, next_state, observation):
        if (rock := int(action[0]) - 5) < 0:
            return 0.0
        accuracy = self._accuracy[int(next_state[0])][int(next_state[1])][rock]
        is_right = (observation[0] == 1) == bool(next_state[2 + rock])
        return math.log(max(accuracy if is_right else 1 - accuracy, 1e-12))
