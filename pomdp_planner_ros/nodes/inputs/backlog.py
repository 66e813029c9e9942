"""Hands readings to a task on a thread of its own, so that its guard never waits for its filter."""

import threading
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from ...tasks.records import PoseEstimate, PoseGuess, Scan

_MOST = 100  # readings of one kind that may wait
_MOST_OF = {Scan: 1, PoseEstimate: 1, PoseGuess: 1}  # of these, only the newest does


class Backlog:
    """Keeps the order in which readings came."""

    def __init__(self, take: Callable[[type, Any], None]) -> None:
        self.waiting: Counter[type] = Counter()
        self.in_hand: type | None = None
        self._take, self._is_closed = take, False
        self._queue: deque[tuple[type, Any]] = deque()
        self._changed = threading.Condition()
        threading.Thread(target=self._work, name="filter", daemon=True).start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def add(self, kind: type, reading: Any) -> None:
        with self._changed:
            if self.waiting[kind] < _MOST_OF.get(kind, _MOST):
                self.waiting[kind] += 1
            else:
                del self._queue[[one for one, _ in self._queue].index(kind)]
            self._queue.append((kind, reading))
            self._changed.notify()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._is_closed)
                if self._is_closed:
                    return
                kind, reading = self._queue.popleft()
                self.in_hand = kind
                self.waiting[kind] -= 1
            self._take(kind, reading)
            self.in_hand = None
