"""Notices a base that changes speed more slowly than its settings say."""

import statistics
from collections import deque
from dataclasses import dataclass

from ..localisation.odometer import Velocity
from ..settings import NavigationSettings
from .sweeps import INBOARD

_LAG = 0.25  # share of the top speed by which a wheel must trail its command
_LATENCY = 0.1  # s that any driver may take to begin
_LONG_ENOUGH = 0.4  # s of lag, from which it counts before it is over
_LONGEST_START = 1.0  # s; a wheel that still trails may be at its driver's top speed
_SLOW = 1.5  # times as long as the settings have it
_LEAST_CHANGE, _LEAST_ACCELERATION = 0.02, 0.05  # m/s, m/s²
_REMEMBERED = 5
_TELLING_CHANGE, _RECENT = 0.6, 1.0  # m/s within s; a slow base never shows as much


@dataclass
class _Lag:
    """A stretch of time for which one wheel trails its command."""

    begun: float
    velocity: Velocity  # at its beginning
    direction: bool
    is_braking: bool
    is_over: bool = False
    acceleration: float | None = None  # of the rim; infinite if the settings explain it


class BrakingEstimate:
    """Times each wheel on its way to its command, as drivers ramp wheel by wheel.

    Setting off counts as evidence too, so that a slow base is known before it first has to stop.
    """

    def __init__(self, settings: NavigationSettings, half_width: float) -> None:
        self._stated = settings.acceleration[0], settings.acceleration[1]
        self.acceleration: Velocity = self._stated  # of speed and turn rate, as believed now
        self._half_track, self._margin = half_width, _LAG * settings.max_speed
        self.shown = 0.0  # m/s²: the briskest that it has been seen to follow a command
        self._speeds: deque[tuple[float, float]] = deque()
        self._open: dict[int, _Lag] = {}
        self._lags: deque[_Lag] = deque(maxlen=_REMEMBERED)

    def add(self, seconds: float, commanded: Velocity | None, measured: Velocity | None) -> None:
        """`commanded` is None while someone else may be driving."""
        if commanded is None or measured is None:
            self._open.clear()
            self._speeds.clear()
            return
        self._note_briskness(seconds, measured[0])
        for side in (-1, 1):
            self._follow(side, seconds, commanded, measured)
        if self._lags:
            rim = statistics.median_low(lag.acceleration or 0.0 for lag in self._lags)
            linear, turning = self._stated
            self.acceleration = min(linear, rim), min(turning, rim / self._half_track)

    def _note_briskness(self, seconds: float, speed: float) -> None:
        while self._speeds and seconds - self._speeds[0][0] > _RECENT:
            self._speeds.popleft()
        for then, before in reversed(self._speeds):
            if abs(speed - before) >= _TELLING_CHANGE and seconds - then >= _LATENCY:
                self.shown = max(self.shown, abs(speed - before) / (seconds - then))
                break
        if seconds and (not self._speeds or seconds - self._speeds[-1][0] >= 0.02):
            self._speeds.append((seconds, speed))

    def _follow(self, side: int, seconds: float, commanded: Velocity, measured: Velocity) -> None:
        wanted, rim = (one[0] + side * one[1] * self._half_track for one in (commanded, measured))
        trails, direction = abs(wanted - rim) > self._margin, wanted > rim
        is_braking = (wanted - rim) * rim < 0 and abs(rim) > self._margin
        is_telling = trails and (is_braking or abs(rim) < 0.5 * abs(wanted))
        lag = self._open.get(side)
        if lag is not None and not lag.is_over:
            is_late = not lag.is_braking and seconds - lag.begun > _LONGEST_START
            lag.is_over = is_late or not is_telling or direction != lag.direction
            self._time(lag, seconds, measured)
        if lag is not None and (not trails or direction != lag.direction):
            del self._open[side]
        if is_telling and side not in self._open:
            self._open[side] = _Lag(seconds, measured, direction, is_braking)

    def _time(self, lag: _Lag, seconds: float, measured: Velocity) -> None:
        speed, turn = (abs(now - then) for now, then in zip(measured, lag.velocity, strict=True))
        change, taken = speed + turn * INBOARD * self._half_track, seconds - lag.begun - _LATENCY
        # A base that does not move at all is stalled or switched off, which says nothing.
        is_long = seconds - lag.begun >= _LONG_ENOUGH - 1e-6 and change >= _LEAST_CHANGE
        if not (is_long or (lag.is_over and change > self._margin)):
            return
        if lag.acceleration is None:
            self._lags.append(lag)
        stated = max(speed / self._stated[0], turn / self._stated[1])
        is_slow = taken > _SLOW * stated + _LATENCY / 2
        lag.acceleration = max(change / taken, _LEAST_ACCELERATION) if is_slow else float("inf")
