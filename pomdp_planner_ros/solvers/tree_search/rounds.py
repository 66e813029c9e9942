"""When the threads of a UCB search exchange their reports."""

import contextlib
import time
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue

from .exchange import Exchange, Report

_SHORTEST_ROUND, _LONGEST_ROUND = 64, 4096  # simulations
_SHORTEST_SECONDS = 0.001  # at each exchange, the threads may have to wait for the GIL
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
        self._started = time.perf_counter()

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
                self._due += self._next_round()
                self.send()
                self.receive(self._waits)
            self._simulate(share := min(end, self._due) - self._done)
            self._done += share

    def _next_round(self) -> int:
        """Its count of simulations. Only a search that need not repeat may go by the clock."""
        count = max(self._done // _GROWTH, _SHORTEST_ROUND)
        if not self._waits:
            rate = self._done / max(time.perf_counter() - self._started, 1e-9)
            count = max(count, int(rate * _SHORTEST_SECONDS))
        return min(count, _LONGEST_ROUND)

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
