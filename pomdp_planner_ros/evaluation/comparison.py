"""Several solvers on the same episodes: a table and a plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .episodes import Episode
from .figures import TRUTH, new_figure, save_figure
from .statistics import gain, statistic, summarise

_EPISODE = "#999999"


def compare(runs: Mapping[str, Sequence[Episode]]) -> list[dict[str, Any]]:
    """A summary for each solver. `gain` is its return less the first one's, episode by episode."""
    first = next(iter(runs.values()))
    return [
        {"solver": solver, **summarise(episodes), "gain": gain(episodes, first)}
        for solver, episodes in runs.items()
    ]


def save_plot(path: Path, title: str, runs: Mapping[str, Sequence[Episode]]) -> None:
    panels = {"discounted return": "discounted_return", "steps": "steps"}
    if next(iter(runs.values()))[0].success is not None:
        panels["share of successes"] = "success"
    figure = new_figure(3.2 * len(panels) + 1.5, 0.5 * len(runs) + 1.6)
    figure.suptitle(f"{title}: episodes, means and 95% intervals", fontsize=11)
    every = figure.subplots(1, len(panels), sharey=True)
    for axes, (label, name) in zip(every, panels.items(), strict=True):
        for row, episodes in enumerate(runs.values()):
            values = [float(getattr(episode, name)) for episode in episodes]
            heights, stat = row + np.linspace(-0.25, 0.25, len(values)), statistic(values)
            axes.plot(values, heights, ".", color=_EPISODE, markersize=3, alpha=0.6)
            axes.errorbar(stat["mean"], row, xerr=stat["ci95"], fmt="o", color=TRUTH, capsize=4)
        axes.set(xlabel=label, ylim=(len(runs) - 0.5, -0.5))
        axes.set_yticks(range(len(runs)), list(runs))
    save_figure(figure, path)
