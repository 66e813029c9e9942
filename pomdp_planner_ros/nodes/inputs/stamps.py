"""Refuses a stream's messages that come late or out of order."""

import math

_OTHER_CLOCK = 3600.0  # s of difference that show a stamp to be by another clock than the node's
_RESTART = 5  # messages in order among themselves, all earlier than the latest that was taken


class Stamps:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._latest = self._refused = -math.inf
        self._run = 0
        self._has_own_clock = False  # since its sender began to count anew

    def admit(self, stamp: float, now: float) -> None:
        """Raises ValueError with the cause. A message with no stamp is taken on trust."""
        if not stamp:
            return
        is_old = self._timeout < now - stamp < _OTHER_CLOCK
        has_gone_back = stamp < self._latest - self._timeout
        if is_old and not has_gone_back and not self._has_own_clock:
            raise ValueError(f"its stamps are over {self._timeout:g} s old: do the clocks agree?")
        if stamp <= self._latest:
            self._run = self._run + 1 if stamp > self._refused else 1
            self._refused = stamp
            if self._run < _RESTART or stamp == self._latest:
                raise ValueError("its stamps repeat, or are out of order")
        self._latest, self._refused, self._run = stamp, -math.inf, 0
        self._has_own_clock = is_old
