"""A task with topics of its own: a winch lowers a probe until its sonar is 1 m off the seabed.

Set the node's `task` to examples/sonar.py:Sounding, and its `solver` to pomcp.
"""

from dataclasses import dataclass

from pomdp_planner_ros import Discrete, ErrorCode, Model, Particles, PlannerError, Task

HEIGHT, SPEEDS, SECONDS = 1.0, (0.5, 0.1), 0.4  # m, m/s, s


@dataclass
class Echo:
    metres: float


@dataclass
class Winch:
    speed: float
    seconds: float  # the node waits this long before the next command


class Descent(Model):
    actions = Discrete("fast", "slow")
    state_size = observation_size = 1  # the height above the seabed

    def initial_state(self, rng, state):
        state[0] = rng.uniform(HEIGHT, 5.0)

    def step(self, state, action, rng, next_state, observation):
        next_state[0] -= SPEEDS[int(action[0])] * SECONDS * rng.normal(1.0, 0.1)
        return (-20.0 if next_state[0] < HEIGHT - 0.1 else -1.0), next_state[0] < HEIGHT

    def leaf_value(self, state):
        return (HEIGHT - state[0]) / (SPEEDS[0] * SECONDS)


class Sounding(Task):
    model = Descent()
    readings = streams = (Echo,)
    topics = {  # noqa: RUF012
        Echo: ("sonar", "sensor_msgs/msg/Range", lambda message: Echo(message.range)),
        Winch: ("winch", "std_msgs/msg/Float64", lambda command: {"data": command.speed}),
    }
    height = None

    def sense(self, reading):
        if not 0 < reading.metres < 50:
            raise ValueError("it heard no echo")  # which counts as silence
        self.height = reading.metres

    def belief(self):
        if self.height is None:
            raise PlannerError(ErrorCode.NO_BELIEF, "the sonar has given no height")
        return Particles([[self.height + error] for error in (-0.02, 0.0, 0.02)])

    def command(self, action):
        return Winch(SPEEDS[int(action[0])], SECONDS)

    def rest(self):
        return Winch(0.0, 0.1)  # also sent when a goal ends for any reason

    def is_done(self):
        return self.belief().mean()[0] < HEIGHT
