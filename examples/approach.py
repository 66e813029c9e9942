"""A task of your own, and a world to try it in: drive up to the wall ahead.

pomdp-planner evaluate examples/approach.py:Approach --solver pomcp
"""

import numpy as np

from pomdp_planner_ros import (
    Discrete,
    ErrorCode,
    Model,
    Particles,
    PlannerError,
    Scan,
    Scenario,
    Task,
    Twist,
    World,
)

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


class Corridor(World):
    def __init__(self, sense, rng):
        super().__init__(sense)
        self.rng, self.distance = rng, rng.uniform(1.0, 3.0)
        self.scan()

    def scan(self):
        ranges = self.distance / np.cos(np.linspace(-0.2, 0.2, 41))
        ranges += [self.rng.normal(0.0, 0.01) for _ in ranges]
        self.sense(Scan(ranges, -0.2, 0.01, 0.05, 12.0, mount=np.eye(4)))

    def perform(self, command):
        self.distance -= command.speed * command.seconds * self.rng.uniform(0.8, 1.1)  # it slips
        self.rewards.append(-command.seconds)
        self.scan()

    def score(self, result):
        is_there = abs(self.distance - GAP) < 0.06
        return {"success": result.succeeded and is_there, "distance": self.distance}


class AnyCorridor(Scenario):
    def episode(self, task_rng, world_rng):
        task = self.make_task(task_rng)
        return task, Corridor(task.sense, world_rng)


class Approach(Task):
    model, scenario = Wall(), AnyCorridor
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
