"""The twist to send at each moment, within a task's limits on speed and acceleration."""

import math

import numpy as np

from ...core.arrays import Floats
from ...tasks.guard import Guard
from ...tasks.performer import limited
from ...tasks.records import Twist
from ...tasks.task import TwistLimits

GRACE = 0.15  # s that a twist outlives its time while the next is being checked

_STILL = Twist(0.0, 0.0, 0.0)


class TwistRamp:
    """Brakes once a twist has expired, as its sender may be late or may hang."""

    def __init__(self, limits: TwistLimits | None) -> None:
        self._fastest, self._acceleration = np.reshape(limits or [math.inf] * 4, (2, 2))
        self._velocity, self._wanted = np.zeros(2), np.zeros(2)
        self._twist = _STILL
        self._climb, self._now, self._expiry = 0.0, 0.0, -math.inf
        self._given_at, self._given = -math.inf, self._velocity

    def aim(self, twist: Twist, now: float, lead: float = 0.0) -> None:
        """The ramp starts from the last velocity given out, if that is at most `lead` old.

        A base takes one period to reach each step, so a ramp begun now would leave it that late.
        """
        if 0 <= now - self._given_at <= lead:
            self._now, self._velocity = self._given_at, self._given
        else:
            self._advance(now)
        self._wanted = np.clip([twist.speed, twist.turn_rate], -self._fastest, self._fastest)
        speed, turn_rate = self._wanted.tolist()
        self._twist = Twist(speed, turn_rate, twist.seconds, twist.climb)
        self._climb, self._expiry = float(twist.climb), now + twist.seconds + GRACE

    def hold_to(self, guard: Guard, now: float) -> bool:
        """Whether that slowed it. The guard's cut is not ramped: a base has its own ramp."""
        self._advance(now)
        asked = self._twist if now <= self._expiry else _STILL
        allowed = limited(guard, asked)
        self._wanted, self._climb = np.array([allowed.speed, allowed.turn_rate]), allowed.climb
        most = np.abs(self._wanted)
        is_cut = most < np.abs([asked.speed, asked.turn_rate])
        if most.any() or not is_cut.any():
            most[~is_cut] = math.inf
        before, self._velocity = self._velocity, self._velocity.clip(-most, most)
        return bool((self._velocity != before).any())

    def drop(self, now: float) -> None:
        """Go to zero at once. A twist that has time left is taken up again from rest."""
        self._advance(now)
        self._velocity, self._given_at = np.zeros(2), -math.inf

    def at(self, now: float) -> tuple[float, float, float]:
        """Speed, turn rate and climb."""
        self._advance(now)
        self._given_at, self._given = now, self._velocity
        speed, turn_rate = self._velocity.tolist()
        return speed, turn_rate, self._climb if now <= self._expiry else 0.0

    def braking_seconds(self) -> float:
        return float((np.abs(self._velocity) / self._acceleration).max())

    def _advance(self, now: float) -> None:
        if now < self._now:  # the clock jumped back, so nothing is known of the twist's age
            self._velocity, self._expiry = np.zeros(2), -math.inf
        if self._now <= self._expiry:
            self._approach(self._wanted, min(now, self._expiry) - self._now)
        if now > self._expiry:
            self._approach(np.zeros(2), max(now - max(self._now, self._expiry), 0.0))
        self._now = now

    def _approach(self, wanted: Floats, seconds: float) -> None:
        reach = np.array(
            [rate * seconds if rate < math.inf else rate for rate in self._acceleration]
        )
        self._velocity = wanted.clip(self._velocity - reach, self._velocity + reach)
