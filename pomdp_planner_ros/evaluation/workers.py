"""Where episodes run: in this process, in several, or on a Dask cluster."""

import contextlib
import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from .. import __version__
from ..core.errors import ErrorCode, PlannerError, setting_error
from ..core.plugins import import_extra
from ..core.processes import start_pool
from ..core.settings_in_force import SettingsInForce
from .episodes import Episode, EpisodeRunner
from .experiment import Experiment

Job = tuple[Experiment, int]  # and an episode's number
_RESTARTS = 3  # in a row, with no episode finished
_CONNECT_SECONDS, _WORKERLESS_SECONDS = 10.0, 120.0
_RUNNERS_KEPT = 8

_runners: dict[str, EpisodeRunner] = {}  # of a worker, by the keys of their experiments
_one_at_a_time = threading.Lock()  # models and pybullet are not made for threads


class Workers(contextlib.ExitStack):
    """This process alone. An episode depends only on its job, so all kinds give the same."""

    def __init__(self) -> None:
        super().__init__()
        self.callback(_runners.clear)

    def check(self, experiment: Experiment) -> SettingsInForce:
        """Raises for bad input. It also compiles, so that the workers need not."""
        planner = _runner_for(experiment, _key(experiment)).prepare(0)[0].planner
        return SettingsInForce.of(type(planner), planner.model, experiment.solver_settings)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Episode]]:
        """Each episode as it ends, with the position of its job."""
        for index, call in enumerate(_calls(jobs)):
            yield index, _run_episode(*call)


class Processes(Workers):
    def __init__(self, count: int) -> None:
        super().__init__()
        self._count, self._others = count, set(multiprocessing.active_children())
        self._pool: ProcessPoolExecutor | None = None
        self.callback(self._stop)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Episode]]:
        left, restarts = dict(enumerate(_calls(jobs))), 0
        while left:
            self._pool = self._pool or start_pool(self._count, _start_method(jobs))
            try:
                for index, episode in _finished(self._pool, dict(left), 2 * self._count):
                    del left[index]
                    restarts = 0
                    yield index, episode
            except BrokenProcessPool:
                self._stop()
                if (restarts := restarts + 1) > _RESTARTS:
                    raise _killed(f"{restarts} times in a row") from None
                print("warning: a worker was killed; its episode runs again", file=sys.stderr)

    def _stop(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.kill()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


class Cluster(Workers):
    """The scheduler gives a dead worker's episodes to the others."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address, self._dask = address, import_extra("distributed", "cluster", "--cluster")
        try:
            client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise setting_error(f"--cluster {address}: no Dask scheduler: {error}") from None
        self._client = self.enter_context(client)
        self._manned_at = time.monotonic()
        if max(client.nthreads().values(), default=1) > 1:
            notice = "a worker runs one episode at a time: start more, each with --nthreads 1"
            print(f"warning: {notice}", file=sys.stderr)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Episode]]:
        executor, calls = self._client.get_executor(pure=False), dict(enumerate(_calls(jobs)))
        try:
            yield from _finished(executor, calls, 10_000, self._require_workers)
        except self._dask.KilledWorker:
            raise _killed("by the same episode several times") from None
        except PlannerError:
            raise
        except Exception as error:  # as when the scheduler has gone, or a worker lacks the package
            cause = f"the cluster at {self._address} failed: {type(error).__name__}: {error}"
            raise PlannerError(ErrorCode.INTERNAL_ERROR, cause) from error

    def _require_workers(self) -> None:
        if self._client.nthreads():
            self._manned_at = time.monotonic()
        elif time.monotonic() - self._manned_at > _WORKERLESS_SECONDS:
            cause = (
                f"the cluster at {self._address} has had no worker for {_WORKERLESS_SECONDS:g} s"
            )
            raise PlannerError(ErrorCode.TIMED_OUT, cause)


def make_workers(jobs: int, cluster: str | None) -> Workers:
    if cluster is not None:
        return Cluster(cluster)
    return Workers() if jobs == 1 else Processes(jobs)


def _start_method(jobs: Sequence[Job]) -> str:
    """A fork starts with all that `check` has loaded. But users' libraries may not survive one."""
    names = (name for experiment, _ in jobs for name in (experiment.problem, experiment.solver))
    return "fork" if sys.platform == "linux" and not any(":" in one for one in names) else "spawn"


def _killed(how: str) -> PlannerError:
    cause = f"workers were killed {how}: does the model crash, or run out of memory?"
    return PlannerError(ErrorCode.INTERNAL_ERROR, cause)


def _key(experiment: Experiment) -> str:
    return f"{__version__} {experiment.identity()}"


def _calls(jobs: Sequence[Job]) -> list[tuple[Experiment, str, int]]:
    distinct = {id(experiment): experiment for experiment, _ in jobs}
    sent = {place: (one.anchored(), _key(one)) for place, one in distinct.items()}
    return [(*sent[id(experiment)], number) for experiment, number in jobs]


def _finished(
    executor: Any, calls: dict[int, Any], at_once: int, when_idle: Any = lambda: None
) -> Iterator[tuple[int, Episode]]:
    waiting, running = list(calls)[::-1], dict[Future[Episode], int]()
    while waiting or running:
        while waiting and len(running) < at_once:
            index = waiting.pop()
            running[executor.submit(_run_episode, *calls[index])] = index
        if not (done := wait(running, 2.0, FIRST_COMPLETED).done):
            when_idle()
        # Failures come last, so that no finished episode is lost to one.
        for future in sorted(done, key=lambda one: one.cancelled() or bool(one.exception())):
            yield running.pop(future), future.result()


def _run_episode(experiment: Experiment, key: str, number: int) -> Episode:
    with _one_at_a_time:
        return _runner_for(experiment, key).run(number)


def _runner_for(experiment: Experiment, key: str) -> EpisodeRunner:
    if key not in _runners:
        runner = EpisodeRunner(experiment)
        if _key(experiment) != key:
            raise setting_error("a worker has another release, or other files, than this command")
        if len(_runners) == _RUNNERS_KEPT:
            del _runners[next(iter(_runners))]
        _runners[key] = runner
    return _runners[key]
