"""Many episodes, in one process or several, and their statistics."""

import math
import multiprocessing
import signal
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..core.errors import ErrorCode, PlannerError
from .episodes import Episode, EpisodeRunner, Experiment

_worker_runner: EpisodeRunner


def run_episodes(experiment: Experiment, count: int, jobs: int = 1) -> Iterator[Episode]:
    """Episodes in order. Bad input raises at the call, before any episode runs."""
    runner = EpisodeRunner(experiment)
    runner.prepare(0)  # also fills the kernel cache, so that workers do not all compile
    if min(jobs, count) == 1:
        return map(runner.run, range(count))
    return _run_in_workers(experiment, count, min(jobs, count))


def _run_in_workers(experiment: Experiment, count: int, jobs: int) -> Iterator[Episode]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (experiment,))
    try:
        yield from pool.map(_run_in_worker, range(count))
    except BrokenProcessPool:
        raise PlannerError(ErrorCode.INTERNAL_ERROR, "a worker process was killed") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(experiment: Experiment) -> None:
    global _worker_runner
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once and quietly
    _worker_runner = EpisodeRunner(experiment)


def _run_in_worker(number: int) -> Episode:
    return _worker_runner.run(number)


def statistic(values: Sequence[float]) -> dict[str, float]:
    """The mean, and half the width of its 95% interval by Student's t (0 for a single value)."""
    count, half_width = len(values), 0.0
    if count > 1:
        half_width = stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count)
    return {"mean": float(np.mean(values)), "ci95": float(half_width)}


def summarise(episodes: Sequence[Episode]) -> dict[str, Any]:
    """For a problem without a goal, no episode succeeds and none fails."""
    planning_seconds = sum(episode.planning_seconds for episode in episodes)
    simulations = sum(episode.simulations for episode in episodes)
    outcomes = Counter(episode.success for episode in episodes)
    return {
        "episodes": len(episodes),
        "has_goal": None not in outcomes,
        "success_rate": outcomes[True] / len(episodes),
        "failure_rate": outcomes[False] / len(episodes),
        "simulations_per_second": simulations / planning_seconds if planning_seconds else 0.0,
        "discounted_return": statistic([episode.discounted_return for episode in episodes]),
        "total_return": statistic([episode.total_return for episode in episodes]),
        "steps": statistic([episode.steps for episode in episodes]),
        "metrics": {
            name: statistic([episode.metrics[name] for episode in episodes])
            for name in episodes[0].metrics
        },
        "endings": dict(Counter(episode.ending for episode in episodes)),
    }
