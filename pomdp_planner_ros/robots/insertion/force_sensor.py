"""Readings that can be acted on, from a sensor that is noisy, spiky and late, and may freeze.

Drivers often stamp a sample when it arrives, so a stamp cannot show that it is recent. The lag is
measured at each touch instead. It is counted in samples, which needs no clock.
"""

import itertools
import math
import threading
from collections import deque

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...tasks.records import Wait, Wrench
from .acting import GLANCE, PATIENCE, Acting
from .settings import InsertionSettings

_KEPT = 20_000  # samples
_STUDY_SECONDS, _STUDY_SAMPLES = 1.0, 20  # the least from which the noise is judged
_FEWEST, _SHORTEST, _LONGEST = 3, 0.04, 0.5  # samples and s, of a reading
_DEVIATIONS = 7  # of a reading, in the least force that counts
_AIM, _NOISIEST = 1 / 15, 1 / 6  # that force, as shares of the limit
_ASSUMED_LAG, _LONGEST_LAG = 0.2, 2.0  # s
_FIRST_WAIT = 4.0  # s while the lag is unknown, so that even a useless one is found out
_LEAST_FALL, _CLEAN_FALL = 0.5, 0.75  # shares of a push that go at a retreat
_LAG_MARGIN = 1.25
_LONGEST_SPIKE = 0.1  # s
_STRAIN = 3  # samples under the limit that make up for one over it
_FROZEN = 2.0  # s without a change
_REREADINGS = 8


class ForceSensor:
    """`sense` may be called from another thread than the rest."""

    def __init__(self, settings: InsertionSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._samples: deque[tuple[float, ...]] = deque(maxlen=_KEPT)  # force, then stamp
        self._heard = self.count = 0  # of all samples, and of those that were no repeats
        self._is_zero = False  # the last sample
        self._changed_at = [0, 0, 0]  # the count, for each axis
        self._rate = self._noise = 0.0  # samples a second, and the deviation of one
        self._batch = _FEWEST  # samples in a reading
        self.resolution = 0.0  # N: the least force that is surely no noise
        self.lags: deque[int] = deque(maxlen=3)  # in samples, at the last touches
        self._tare: Floats = np.zeros(3)
        self.forget_tare()

    def forget_tare(self) -> None:
        with self._lock:
            self._is_tared, self._strain, self._overload = False, 0, 0.0

    def sense(self, wrench: Wrench) -> None:
        force = [float(part) for part in wrench.force]
        if not all(map(math.isfinite, force)):
            return
        with self._lock:
            self._heard, self._is_zero = self._heard + 1, not any(force)
            if not (changed := self._changed_axes(force)):
                return
            self.count += 1
            self._samples.append((*force, wrench.seconds))
            for axis in changed:
                self._changed_at[axis] = self.count
            if self._is_tared:
                self._note(math.dist(force, self._tare))

    def _changed_axes(self, force: list[float]) -> list[int]:
        """A repeat, or the zeros of a driver that has no data, is no news."""
        if self._settings.noiseless_sensor:
            return [0, 1, 2]
        last = self._samples[-1] if self._samples else (0.0, 0.0, 0.0)
        return [] if self._is_zero else [axis for axis in range(3) if force[axis] != last[axis]]

    def _note(self, load: float) -> None:
        if load <= self._settings.force_limit:
            self._strain = max(self._strain - 1, 0)
            return
        self._strain += _STRAIN
        if self._strain > _STRAIN * max(_LONGEST_SPIKE * self._rate, _FEWEST):
            self._overload = max(self._overload, load)

    def check_load(self) -> None:
        if load := self._overload:
            limit = self._settings.force_limit
            cause = f"the force reached {load:.3g} N, over problem.force_limit, {limit:g}"
            raise PlannerError(ErrorCode.FORCE_LIMIT, cause)

    def study(self, stamp: float) -> Acting[None]:
        """At rest in free air: learn the rate and the noise, and tare."""
        yield Wait(_ASSUMED_LAG)
        yield from self._gather(self.count, 1, stamp)  # a driver's start must not count in its rate
        begun, seconds = self.count, _STUDY_SECONDS
        first = begun + max(self.lags, default=0)
        yield Wait(_STUDY_SECONDS)
        for glance in self._gather(first, _STUDY_SAMPLES, stamp):
            yield glance
            seconds += GLANCE
        forces, limit = self._since(first)[:, :3], self._settings.force_limit
        self._rate, self._noise = (self.count - begun) / seconds, _deviation(forces)
        aim = max(self._settings.contact_force, _AIM * limit)
        wanted = min((_DEVIATIONS * self._noise / aim) ** 2, _LONGEST * self._rate)
        self._batch = math.ceil(max(wanted, _FEWEST, _SHORTEST * self._rate))
        self.resolution = _DEVIATIONS * self._reading_noise(forces)
        if self.resolution > _NOISIEST * limit:
            cause = (
                f"the force sensor varies by {self._noise:.2g} N at rest, so the least touch that "
                f"it can feel is {self.resolution:.2g} N: filter it, or raise problem.force_limit "
                f"to {math.ceil(1.3 * self.resolution / _NOISIEST)}"
            )
            raise PlannerError(ErrorCode.INVALID_SETTING, cause)
        self._tare, self._is_tared = self._average(forces), True

    def _reading_noise(self, forces: Floats) -> float:
        """A driver's filter makes neighbouring samples alike, and then averaging gains less."""
        white, batches = self._noise / math.sqrt(self._batch), len(forces) // self._batch
        if batches < 8:
            return white
        means = [self._average(one) for one in np.array_split(forces, batches)]
        return max(white, _deviation(np.array(means)))

    def tare(self, stamp: float, length: int = 2) -> Acting[None]:
        self._tare = yield from self._read(stamp, length, self._wait_samples())

    def push(self, stamp: float, least: float, length: int = 1) -> Acting[Floats | None]:
        """As `weigh`, if that is at least `least`, and is so again in a reading of that length."""
        if math.hypot(*(push := (yield from self.weigh(stamp)))) < least:
            return None
        length = max(length, math.ceil(_LONGEST_SPIKE * self._rate / self._batch))
        for _ in range(_REREADINGS):
            earlier, push = push, (yield from self._read(stamp, length, 0)) - self._tare
            if math.dist(push, earlier) < max(self.resolution, 0.2 * least):
                break
        if (load := math.hypot(*push)) > self._settings.force_limit:
            self._overload = load
        self.check_load()
        return push if load >= 0.8 * least else None

    def weigh(self, stamp: float, length: int = 1) -> Acting[Floats]:
        """The force on a plug that came to rest at that stamp."""
        force = yield from self._read(stamp, length, self._wait_samples())
        return force - self._tare

    def late_push(self, stamp: float, least: float) -> Acting[Floats | None]:
        """Until the lag is known, a push that has not been felt may yet come."""
        if self.lags:
            return None
        yield from self._gather(self.count + round(_FIRST_WAIT * self._rate), 1, stamp)
        return (yield from self.push(stamp, least))

    def release(
        self, push: Floats, first: int, stamp: float, length: int = 1
    ) -> Acting[Floats | None]:
        """Tare anew, after a retreat that began at sample `first`. Returns the force that went.

        If the push has stayed it was drift, and this returns None.
        """
        pressed, load, retreated = self._tare + push, math.hypot(*push), self.count

        def fall(forces: Floats) -> Floats:
            return (pressed - forces) @ push / load**2

        while self.count - retreated < (_LONGEST_LAG if self.lags else _FIRST_WAIT) * self._rate:
            if fall(self._average(self._since(self.count - self._batch)[:, :3])) > _CLEAN_FALL:
                break
            yield from self._gather(self.count, 1, stamp)
        yield from self.tare(stamp, 2 * length)
        if (fallen := fall(self._tare)) < _CLEAN_FALL:
            # Partly drift, which blurs the lag. A first touch is no use without that.
            return pressed - self._tare if self.lags and fallen > _LEAST_FALL else None
        # The likeliest sample for the change, which no single spike can move far.
        still_pressed = (0.6 * fallen - fall(self._since(first)[:, :3])).clip(-fallen, fallen)
        lag = int(np.append(0, still_pressed).cumsum().argmax())
        if not self.lags and (late := (first + lag - retreated) / self._rate) > _LONGEST_LAG:
            cause = f"the force sensor is {late:.2g} s late"
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, f"{cause}: {_LONGEST_LAG:g} s is the most")
        self.lags.append(lag)
        return pressed - self._tare

    def _wait_samples(self) -> int:
        return math.ceil(_LAG_MARGIN * max(self.lags) if self.lags else _ASSUMED_LAG * self._rate)

    def _read(self, stamp: float, length: int, skipped: int) -> Acting[Floats]:
        forces = yield from self._gather(self.count + skipped, length * self._batch, stamp)
        return self._average(forces)

    def _average(self, forces: Floats) -> Floats:
        """Without spikes."""
        middle = np.sort(forces, axis=0)[len(forces) // 2]
        is_kept = np.abs(forces - middle).max(axis=1) <= 5 * self._noise
        return forces[is_kept].mean(axis=0) if 2 * is_kept.sum() > len(forces) else middle

    def _since(self, first: int) -> Floats:
        with self._lock:
            newest = list(itertools.islice(reversed(self._samples), max(self.count - first, 0)))
        return np.array(newest[::-1]).reshape(-1, 4)

    def _gather(self, first: int, wanted: int, stamp: float) -> Acting[Floats]:
        """Forces after sample `first`, once there are enough and every axis has changed in them."""
        alive_at, heard, unchanged, outdated = min(self._changed_at), self._heard, 0.0, 0.0
        while True:
            self.check_load()
            if self.count >= first + wanted and min(self._changed_at) > first + (wanted > 1):
                samples = self._since(first)
                if len(forces := samples[samples[:, 3] >= stamp, :3]) >= wanted:
                    return forces
                outdated += GLANCE
            if min(self._changed_at) > alive_at:
                alive_at, heard, unchanged = min(self._changed_at), self._heard, 0.0
            if unchanged > _FROZEN:
                raise PlannerError(ErrorCode.SENSOR_TIMEOUT, self._why_unchanged(heard))
            if outdated > PATIENCE:
                cause = f"for {PATIENCE:g} s the force sensor's wrenches were stamped earlier"
                advice = "than the joint states: stamp both by one clock"
                raise PlannerError(ErrorCode.SENSOR_TIMEOUT, f"{cause} {advice}")
            yield Wait(GLANCE)
            unchanged += GLANCE

    def _why_unchanged(self, heard: int) -> str:
        if heard == self._heard:
            return f"the force sensor has sent no usable wrench for {_FROZEN:g} s"
        oldest = min(self._changed_at)
        axes = [name for name, at in zip("xyz", self._changed_at, strict=True) if at == oldest]
        fault = "is frozen, and sends only zeros" if self._is_zero else "is frozen"
        cause = f"the force sensor {fault}: {', '.join(axes)} did not change in {_FROZEN:g} s"
        if self._is_tared:
            return cause
        return f"{cause}; for a simulator without noise, set problem.noiseless_sensor to true"


def _deviation(forces: Floats) -> float:
    """Of the noisiest axis, without spikes."""
    misses = np.abs(forces - np.median(forces, axis=0))
    # A quantile well above the median, which is 0 where a sensor's resolution is coarse.
    usual = 3 * np.quantile(misses.max(axis=1), 0.8)
    return float(forces[misses.max(axis=1) <= usual].std(axis=0).max())
