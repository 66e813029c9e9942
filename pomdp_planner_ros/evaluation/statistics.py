"""Statistics of episodes."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .episodes import Episode


def statistic(values: Sequence[float]) -> dict[str, float]:
    """The mean, and half the width of its 95% interval by Student's t (0 for a single value)."""
    count, half_width = len(values), 0.0
    if count > 1:
        half_width = stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count)
    return {"mean": float(np.mean(values)), "ci95": float(half_width)}


def gain(episodes: Sequence[Episode], others: Sequence[Episode]) -> dict[str, float]:
    """In discounted return, over other runs of the same episodes. Their shared luck cancels."""
    pairs = zip(episodes, others, strict=True)
    return statistic([one.discounted_return - other.discounted_return for one, other in pairs])


def summarise(episodes: Sequence[Episode]) -> dict[str, Any]:
    """For a problem without a goal, no episode succeeds and none fails."""
    planning_seconds = sum(episode.planning_seconds for episode in episodes)
    simulations = sum(episode.simulations for episode in episodes)
    outcomes = Counter(episode.success for episode in episodes)
    metrics = defaultdict(list)  # a model may report one in some episodes only
    for episode in episodes:
        for name, value in episode.metrics.items():
            metrics[name].append(value)
    return {
        "episodes": len(episodes),
        "has_goal": None not in outcomes,
        "success_rate": outcomes[True] / len(episodes),
        "failure_rate": outcomes[False] / len(episodes),
        "simulations_per_second": simulations / planning_seconds if planning_seconds else 0.0,
        "discounted_return": statistic([episode.discounted_return for episode in episodes]),
        "total_return": statistic([episode.total_return for episode in episodes]),
        "steps": statistic([episode.steps for episode in episodes]),
        "metrics": {name: statistic(values) for name, values in metrics.items()},
        "endings": dict(Counter(episode.ending for episode in episodes)),
    }
