"""A differential drive without physics. It shares no code with the planner's model of one."""

import math
from collections import deque

import numpy as np

from ....core.rng import Rng
from ....geometry.poses import Pose, compose

_VEER = 2.0  # radians of heading error for each metre of distance error


class Wheels:
    """It takes a twist up late, ramps to it, and delivers it with an error that lasts a while."""

    def __init__(
        self,
        start: Pose,
        acceleration: tuple[float, ...],
        latency: float,
        noise: float,
        noise_seconds: float,
        rng: Rng,
    ) -> None:
        self.pose, self.seconds = start, 0.0
        self.velocity = np.zeros(2)  # speed and turn rate
        self._acceleration, self._latency = np.array(acceleration), latency
        self._noise, self._noise_seconds, self._draws = noise, noise_seconds, rng.generator()
        self._errors, self._errors_expire = np.zeros(2), 0.0
        self._commands: deque[tuple[float, float, float]] = deque([(0.0, 0.0, 0.0)])

    def command(self, speed: float, turn_rate: float) -> None:
        self._commands.append((self.seconds + self._latency, speed, turn_rate))

    def roll(self, seconds: float) -> tuple[float, float]:
        """Returns the distance and the angle that it covered."""
        middle, commands = self.seconds + seconds / 2, self._commands
        while len(commands) > 1 and commands[1][0] <= middle:
            commands.popleft()
        if middle >= self._errors_expire:
            self._errors = self._draws.normal(0.0, self._noise, 2)
            self._errors_expire += self._noise_seconds
        _, speed, turn_rate = commands[0]
        sizes = abs(speed), abs(turn_rate) + _VEER * abs(speed)
        wanted, reach = self._errors * sizes + (speed, turn_rate), self._acceleration * seconds
        before, self.velocity = (
            self.velocity,
            wanted.clip(self.velocity - reach, self.velocity + reach),
        )
        distance, turn = ((before + self.velocity) / 2 * seconds).tolist()
        step = (distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        self.pose, self.seconds = compose(self.pose, step), self.seconds + seconds
        return distance, turn
