"""Where a mission's searches run: in its own thread, or beside a robot that keeps moving."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from ..core.budget import Budget
from ..core.model import Model
from ..core.particles import Particles
from ..core.planner import Decision
from .records import Goal

_MARGIN = 1.2  # times the search's own time
_NEARLY = 0.02  # s for which a twist is held rather than stopping the robot
_NEARLY_IF_HURRIED = 0.08
_LEAST_SEARCH = 0.05  # s that even a hurried search is given


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    belief: Particles
    decision: Decision


@dataclass(eq=False)
class Thought:
    """A decision that may still be in the making."""

    goal: Goal | None  # a new one, which it takes up
    due: float  # on the mission's clock: the robot may not act on it sooner
    outcome: Future[Plan] = field(default_factory=Future)
    dropped: threading.Event = field(default_factory=threading.Event)
    hurried: threading.Event = field(default_factory=threading.Event)

    def is_ready(self) -> bool:
        seconds = _NEARLY_IF_HURRIED if self.hurried.is_set() else _NEARLY
        return bool(wait([self.outcome], seconds).done)

    def ends_search(self, begun: float) -> bool:
        """`begun` is by `time.monotonic`."""
        has_had_time = time.monotonic() - begun >= _LEAST_SEARCH
        return self.dropped.is_set() or (self.hurried.is_set() and has_had_time)

    def drop(self) -> BaseException | None:
        """Returns once the planner is free again, with what went wrong, if anything did."""
        self.dropped.set()
        return self.outcome.exception()


class Thinker:
    """Searches at once, for a simulated robot whose time stands still meanwhile."""

    def lead(self, budget: Budget) -> float:
        """Seconds of the robot's time by which a search must begin before its result is needed."""
        return _MARGIN * (budget.seconds or 0.0)

    def begin(self, thought: Thought, work: Callable[[], Plan]) -> None:
        thought.outcome.set_result(work())


class BackgroundThinker(Thinker):
    """For a robot that moves on by itself. `pace` gives the robot's seconds for a real one."""

    def __init__(self, pace: Callable[[], float] = lambda: 1.0) -> None:
        self._pace, self._seconds = pace, 0.0
        self._modelling = 0.0  # s that the last decision spent on its model
        self._worker = ThreadPoolExecutor(1, "search")

    def lead(self, budget: Budget) -> float:
        return _MARGIN * ((budget.seconds or self._seconds) + self._modelling) * self._pace()

    def begin(self, thought: Thought, work: Callable[[], Plan]) -> None:
        def timed() -> Plan:
            begun = time.monotonic()
            plan = work()
            if not thought.dropped.is_set():
                self._seconds = plan.decision.seconds
                self._modelling = max(time.monotonic() - begun - self._seconds, 0.0)
            return plan

        thought.outcome = self._worker.submit(timed)

    def close(self) -> None:
        self._worker.shutdown(wait=False)
