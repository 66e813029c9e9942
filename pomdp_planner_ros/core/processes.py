"""Worker processes that end with their parent, and a pool in which copies of a model answer."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from .errors import ErrorCode, PlannerError, setting_error

_own_copy: Any = None  # in a worker


def start_pool(count: int, method: str, model: Any = None) -> ProcessPoolExecutor:
    """`method` is fork or spawn."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker, (model,))
    with warnings.catch_warnings():
        # A worker takes no lock of the threads that a fork leaves behind.
        warnings.simplefilter("ignore", DeprecationWarning)
        pool.submit(int)
    return pool


def _start_worker(model: Any) -> None:
    """Ctrl-C reaches the whole group, but only the parent is to act on it."""
    global _own_copy
    _own_copy = model
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


class Copies:
    """Calls `function(model, ...)` on forked copies, each of which has its own pybullet worlds."""

    def __init__(self, model: Any, processes: int) -> None:
        self.processes, self._model = processes, model
        self._pool: ProcessPoolExecutor | None = None

    def map(self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Results in order. Calls that have not begun are dropped when the iterator is."""
        calls = list(calls)
        if min(self.processes, len(calls)) <= 1:
            yield from (function(self._model, *arguments) for arguments in calls)
            return
        try:
            yield from self._started().map(_answer, [function] * len(calls), calls)
        except BrokenProcessPool:
            self._pool = None
            cause = "a process that answered the model's queries has died"
            raise PlannerError(ErrorCode.INTERNAL_ERROR, cause) from None

    def close(self) -> None:
        """The next call forks them anew."""
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
        self._pool = None

    def _started(self) -> ProcessPoolExecutor:
        if multiprocessing.current_process().daemon:
            raise setting_error("solver.processes must be 1 in a daemon, such as a Dask worker")
        self._pool = self._pool or start_pool(self.processes, "fork", self._model)
        return self._pool


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return function(_own_copy, *arguments)
