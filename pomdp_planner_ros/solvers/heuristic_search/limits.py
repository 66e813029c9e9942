"""When a heuristic search must stop."""

import math
import time
from collections.abc import Callable

from ...core.budget import SLICE_SECONDS, Budget
from .graph import BeliefGraph


class OutOfBudgetError(Exception):
    """Unwinds a search from wherever it is."""


class Limits:
    """A budget's simulations limit the slow queries, and the evaluations, which may need none."""

    def __init__(
        self,
        graph: BeliefGraph,
        budget: Budget | None,
        megabytes: float,
        canceled: Callable[[], bool] | None,
    ) -> None:
        self.is_lenient = False  # only a cancel counts
        self._graph, self._megabytes, self._canceled = graph, megabytes, canceled
        self._glanced_at = time.perf_counter()
        self._deadline = self._glanced_at + ((budget and budget.seconds) or math.inf)
        count = (budget and budget.simulations) or math.inf
        self._most_queries = graph.queries.slow_count + count
        self._most_evaluations = graph.evaluations + count

    def charge_idle_trial(self) -> None:
        """It counts as an evaluation, so that trials that learn nothing cannot go on for ever."""
        self._most_evaluations -= 1

    def check(self) -> None:
        graph, now = self._graph, time.perf_counter()
        is_spent = (
            now >= self._deadline
            or graph.queries.slow_count >= self._most_queries
            or graph.evaluations >= self._most_evaluations
        )
        if now - self._glanced_at >= SLICE_SECONDS:
            self._glanced_at = now
            is_spent |= graph.megabytes() > self._megabytes
            if self._canceled is not None and self._canceled():
                raise OutOfBudgetError
        if is_spent and not self.is_lenient:
            raise OutOfBudgetError
