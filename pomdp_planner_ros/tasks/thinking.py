"""Where a mission's searches run: in its own thread, or beside a robot that keeps moving."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from ..core.budget import Budget
from ..core.particles import Particles
from ..core.planner import Decision

Search = Callable[[Callable[[], bool]], Decision]  # is told how to learn that it has been dropped
_MARGIN = 1.2  # times the search's own time
_NEARLY = 0.02  # s for which a twist is held rather than stopping the robot


@dataclass(eq=False)
class Thought:
    """A decision that may still be in the making."""

    belief: Particles
    outcome: Future[Decision] = field(default_factory=Future)
    dropped: threading.Event = field(default_factory=threading.Event)

    def is_ready(self) -> bool:
        return bool(wait([self.outcome], _NEARLY).done)

    def decision(self) -> Decision:
        return self.outcome.result()

    def drop(self) -> None:
        """Returns once the planner is free again."""
        self.dropped.set()
        wait([self.outcome])


class Thinker:
    """Searches at once, for a simulated robot whose time stands still meanwhile."""

    def lead(self, budget: Budget) -> float:
        """Seconds of the robot's time by which a search must begin before its result is needed."""
        return _MARGIN * (budget.seconds or 0.0)

    def begin(self, belief: Particles, search: Search) -> Thought:
        thought = Thought(belief)
        thought.outcome.set_result(search(thought.dropped.is_set))
        return thought


class BackgroundThinker(Thinker):
    """`pace` gives the robot's seconds for a real one."""

    def __init__(self, pace: Callable[[], float]) -> None:
        self._pace, self._seconds = pace, 0.0
        self._worker = ThreadPoolExecutor(1, "search")

    def lead(self, budget: Budget) -> float:
        return _MARGIN * (budget.seconds or self._seconds) * self._pace()

    def begin(self, belief: Particles, search: Search) -> Thought:
        def timed() -> Decision:
            decision = search(dropped.is_set)
            self._seconds = self._seconds if dropped.is_set() else decision.seconds
            return decision

        dropped = threading.Event()
        return Thought(belief, self._worker.submit(timed), dropped)

    def close(self) -> None:
        self._worker.shutdown(wait=False)
