"""pomdp-planner evaluate"""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.settings_in_force import SettingsInForce
from ..evaluation.comparison import compare, save_plot
from ..evaluation.figures import check_suffix
from ..evaluation.results import ResultsFile, Run
from ..evaluation.statistics import summarise
from ..evaluation.workers import make_workers
from .planning_options import experiments_from
from .progress import bar, compile_notice
from .report import Report, aligned, interval


def run(options: Namespace) -> Report:
    runs = [Run(one) for one in experiments_from(options, options.problem, options.steps)]
    plot: Path | None = options.plot
    if plot is None and options.out and len(runs) > 1:
        plot = options.out.with_name(f"{options.out.name.removesuffix('.json')}.png")
    if plot:
        check_suffix(plot)
    resumed, in_force = _complete(runs, options)
    episodes = {one.experiment.solver: one.first(options.episodes) for one in runs}
    if plot:
        save_plot(plot, options.problem, episodes)
    data = {"problem": options.problem, "resumed": resumed, "plot": plot and str(plot)}
    if len(runs) > 1:
        summaries = [one | _settings_keys(in_force[one["solver"]]) for one in compare(episodes)]
        data |= {"episodes": options.episodes, "runs": summaries}
        notes = [f"{solver} settings: {settings}" for solver, settings in in_force.items()]
        return Report(data, "\n".join([_table(summaries), *notes] + [f"plot: {plot}"] * bool(plot)))
    ((solver, own),) = episodes.items()
    data |= {"solver": solver, **_settings_keys(in_force[solver]), **summarise(own)}
    return Report(data, _describe(data, in_force[solver]))


def _settings_keys(in_force: SettingsInForce) -> dict[str, Any]:
    return {"solver_settings": in_force.values, "suggested_settings": in_force.suggested}


def _complete(runs: list[Run], options: Namespace) -> tuple[int, dict[str, SettingsInForce]]:
    """Run the episodes that the results file lacks. Returns how many it had, and the settings."""
    total = options.episodes * len(runs)
    with contextlib.ExitStack() as stack:
        workers = stack.enter_context(make_workers(min(options.jobs, total), options.cluster))
        with compile_notice():
            in_force = {one.experiment.solver: workers.check(one.experiment) for one in runs}
        file = options.out and stack.enter_context(
            ResultsFile.opened(options.out, runs, options.fresh)
        )
        numbers = range(options.episodes)
        due = [(one, number) for number in numbers for one in runs if number not in one.episodes]
        if file and due:
            file.require_latest_revision()
        if resumed := total - len(due):
            notice = f"{options.out} holds {resumed} of the episodes; --fresh runs them again"
            print(notice, file=sys.stderr)
        ended = workers.run([(one.experiment, number) for one, number in due])
        with bar(ended, total=total, initial=resumed, unit="episode") as progress:
            for index, episode in progress:
                due[index][0].episodes[episode.number] = episode
                if file:
                    file.add(due[index][0], episode)
    return resumed, in_force


def _describe(summary: dict[str, Any], in_force: SettingsInForce) -> str:
    rows = [(name, summary[name]) for name in ("problem", "solver")]
    rows += [("solver settings", in_force), ("episodes", summary["episodes"])]
    if summary["has_goal"]:
        rows.append(("success", f"{summary['success_rate']:.1%}"))
        endings = summary["endings"].items()
        rows.append(("endings", ", ".join(f"{count} {name}" for name, count in endings)))
    rows.append(("simulations a second", f"{summary['simulations_per_second']:,.0f}"))
    stats = {name: summary[name] for name in ("discounted_return", "total_return", "steps")}
    for name, stat in (stats | summary["metrics"]).items():
        rows.append((name.replace("_", " "), interval(stat)))
    return aligned(rows)


def _table(summaries: list[dict[str, Any]]) -> str:
    gain = f"less {summaries[0]['solver']}'s"
    rows = [
        (
            one["solver"],
            interval(one["discounted_return"]),
            "" if one is summaries[0] else interval(one["gain"]),
            f"{one['success_rate']:.1%}" if one["has_goal"] else "",
            interval(one["steps"]),
            f"{one['simulations_per_second']:,.0f}",
        )
        for one in summaries
    ]
    success = "success" if summaries[0]["has_goal"] else ""
    return aligned(
        [("solver", "discounted return", gain, success, "steps", "simulations/s"), *rows]
    )
