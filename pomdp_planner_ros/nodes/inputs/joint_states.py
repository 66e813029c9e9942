"""Remembers each joint, since several drivers may share the topic and each fall silent alone."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ...tasks.records import Joints

Moment = tuple[float, float]  # wall time and node time


class JointStates:
    def __init__(self, now: Callable[[], Moment], is_old: Callable[[Moment], bool]) -> None:
        self._now, self._is_old = now, is_old
        self._known: dict[str, tuple[float, Moment]] = {}  # replaced whole, as other threads read

    def completed(self, reading: Joints) -> Joints:
        """With the joints of the messages before it."""
        others = {name: at for name, at in self.positions().items() if name not in reading.names}
        now, pairs = self._now(), zip(reading.names, reading.positions.tolist(), strict=True)
        self._known = self._known | {name: (at, now) for name, at in pairs}
        return replace(reading, others=others)

    def positions(self) -> dict[str, float]:
        """Of those that are still reported."""
        return {name: at for name, (at, heard) in self._known.items() if not self._is_old(heard)}

    def lost(self, names: Iterable[str]) -> list[str]:
        """Those that were reported, and are no longer."""
        known = self._known
        return [name for name in names if name in known and self._is_old(known[name][1])]
