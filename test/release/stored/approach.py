"""A task of your own: drive up to the wall ahead. The node's `task` is approach.py:Approach."""

import numpy as np

from pomdp_planner_ros import Discrete, ErrorCode, Model, Particles, PlannerError, Scan, Task, Twist

GAP, STRIDES = 0.6, (0.1, 0.02)  # m


class Wall(Model):
    actions = Discrete("stride", "creep")
    state_size = observation_size = 1  # the distance to the wall

    def initial_state(self, rng, state):
        state[0] = rng.uniform(GAP, 3.0)

    def step(self, state, action, rng, next_state, observation):
        next_state[0] -= STRIDES[int(action[0])] * rng.normal(1.0, 0.1)
        return (-20.0 if next_state[0] < GAP - 0.05 else -1.0), next_state[0] < GAP

    def leaf_value(self, state):
        return (GAP - state[0]) / STRIDES[0]


class Approach(Task):
    model = Wall()
    readings = streams = (Scan,)
    ranges = ()

    def sense(self, reading):
        x, y = reading.returns(12.0).T
        self.ranges = x[(x > 0.1) & (np.abs(y) < 0.15)]

    def belief(self):
        if not len(ranges := self.ranges):
            raise PlannerError(ErrorCode.NO_BELIEF, "no wall is in sight")
        return Particles(ranges[:, None])

    def command(self, action):
        return Twist(speed=STRIDES[int(action[0])] / 0.5, turn_rate=0.0, seconds=0.5)

    def rest(self):
        return Twist(0.0, 0.0, 0.2)

    def is_done(self):
        return self.belief().mean()[0] < GAP
