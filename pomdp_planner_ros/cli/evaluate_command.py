"""pomdp-planner evaluate"""

from argparse import Namespace
from typing import Any

from ..evaluation.evaluate import run_episodes, summarise
from ..evaluation.results import save_results
from ..formats.text_files import check_writable
from .planning_options import experiment_from
from .progress import bar, compile_notice
from .report import Report, aligned


def run(options: Namespace) -> Report:
    experiment = experiment_from(options, options.problem, options.steps)
    if options.out:
        check_writable(options.out)
    with compile_notice():
        pending = run_episodes(experiment, options.episodes, options.jobs)
    episodes = []
    try:
        with bar(pending, total=options.episodes, unit="episode") as progress:
            for episode in progress:
                episodes.append(episode)
    finally:  # an interrupted run keeps the episodes that it finished
        if options.out and episodes:
            save_results(options.out, experiment, episodes)
    summary = {"problem": experiment.problem, "solver": experiment.solver, **summarise(episodes)}
    return Report(summary, _describe(summary))


def _describe(summary: dict[str, Any]) -> str:
    rows = [(name, summary[name]) for name in ("problem", "solver", "episodes")]
    if summary["has_goal"]:
        rows.append(("success", f"{summary['success_rate']:.1%}"))
        endings = summary["endings"].items()
        rows.append(("endings", ", ".join(f"{count} {name}" for name, count in endings)))
    rows.append(("simulations a second", f"{summary['simulations_per_second']:,.0f}"))
    stats = {name: summary[name] for name in ("discounted_return", "total_return", "steps")}
    for name, stat in (stats | summary["metrics"]).items():
        rows.append((name.replace("_", " "), f"{stat['mean']:.4g} ± {stat['ci95']:.3g}"))
    return aligned(rows)
