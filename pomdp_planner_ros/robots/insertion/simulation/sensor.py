"""A wrist force sensor with the faults of real ones."""

from collections import deque

import numpy as np

from ....core.arrays import Floats
from ....tasks.records import Wrench
from .settings import ArmSimulatorSettings

_WANDER = 0.002  # N of the bias, in the root of a second


class SimulatedSensor:
    def __init__(self, settings: ArmSimulatorSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._bias = rng.normal(0, settings.force_bias, 3)
        self._drift = settings.force_drift * self._direction()
        self._gradient = settings.force_gradient * np.linalg.qr(rng.normal(size=(3, 3)))[0]
        self._under_way: deque[tuple[float, Floats]] = deque()
        self._last: Floats | None = None

    def wrenches(self, seconds: float, force: Floats, place: Floats) -> list[Wrench]:
        """Takes a sample, and gives those that arrive by now."""
        settings, rng = self._settings, self._rng
        self._bias += rng.normal(0, _WANDER / settings.sensor_rate**0.5, 3)
        force = force + self._bias + seconds * self._drift + self._gradient @ place
        force += rng.normal(0, settings.force_noise, 3)
        if rng.random() < settings.spike_chance:
            force += settings.spike_force * self._direction()
        self._under_way.append((seconds, force))
        arrived = []
        while self._under_way and self._under_way[0][0] + settings.sensor_latency <= seconds:
            taken, force = self._under_way.popleft()
            force = self._last = self._as_sent(force, seconds)
            torque = settings.plug_length * np.array([-force[1], force[0], 0.0])
            arrived.append(Wrench(force, torque, seconds if settings.stamp_on_arrival else taken))
        return arrived

    def _as_sent(self, force: Floats, seconds: float) -> Floats:
        failure = self._settings.sensor_failure
        if failure == "none" or seconds < self._settings.failure_time:
            return force
        if failure == "zeros":
            return np.zeros(3)
        return force if self._last is None else self._last

    def _direction(self) -> Floats:
        drawn = self._rng.normal(size=3)
        return drawn / np.linalg.norm(drawn)
