"""When the threads of a UCB search exchange their reports."""

import contextlib
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue

from .exchange import Exchange, Report

_SHORTEST_ROUND, _LONGEST_ROUND = 64, 4096  # simulations
_GROWTH = 8  # a round adds an eighth to the simulations so far


class Rounds:
    """One thread's part in one search. With `waits`, it repeats exactly."""

    def __init__(
        self, simulate: Callable[[int], None], exchange: Exchange, root: int, waits: bool
    ) -> None:
        self._simulate, self._exchange, self._root, self._waits = simulate, exchange, root, waits
        self._inboxes: list[SimpleQueue[Report | None]] = []  # None is a sender's last word
        self._outboxes: list[SimpleQueue[Report | None]] = []
        self._done, self._due = 0, _SHORTEST_ROUND
        exchange.begin(root)

    @staticmethod
    def connect(team: Sequence["Rounds"]) -> None:
        for sender in team:
            for receiver in team:
                if sender is not receiver:
                    sender._outboxes.append(SimpleQueue())
                    receiver._inboxes.append(sender._outboxes[-1])

    def simulate(self, count: int) -> None:
        end = self._done + count
        while self._done < end:
            if self._done == self._due:
                self._due += min(max(self._done // _GROWTH, _SHORTEST_ROUND), _LONGEST_ROUND)
                self.send()
                self.receive(self._waits)
            self._simulate(share := min(end, self._due) - self._done)
            self._done += share

    def receive(self, waits: bool) -> None:
        """The next report of each other thread if it `waits`, or else all that have come."""
        for box in list(self._inboxes):
            with contextlib.suppress(Empty):
                while report := box.get(waits):
                    self._exchange.take_in(self._root, *report)
                    if waits:
                        break
                else:
                    self._inboxes.remove(box)

    def send(self) -> None:
        report = self._exchange.report(self._root)
        for box in self._outboxes:
            box.put(report)

    def leave(self) -> None:
        """However the search ends, or another thread would wait for ever."""
        for box in self._outboxes:
            box.put(None)
        self._exchange.blank_new_rows()
