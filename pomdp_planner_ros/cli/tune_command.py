"""pomdp-planner tune"""

import contextlib
import itertools
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.errors import setting_error
from ..core.interrupts import interruptible
from ..core.settings import under
from ..evaluation.experiment import Experiment
from ..evaluation.tuning import Trial, Tuner
from ..evaluation.workers import make_workers
from ..formats.parameter_files import write_parameters
from ..formats.text_files import check_writable
from ..solvers.catalog import find_solver
from .planning_options import experiment_from, parse_assignments
from .progress import bar, compile_notice
from .report import INTERRUPTED, Report, aligned, interval


def run(options: Namespace) -> Report:
    experiment = experiment_from(options, options.problem, options.steps)
    ranges = parse_assignments(options.range, "--range")
    if not all(key.startswith("solver.") for key in ranges):
        raise setting_error("--range takes solver.KEY: to tune the problem would be to change it")
    check_writable(out := options.out or _unused_name())
    trials: list[Trial] = []
    confirmation = None
    with make_workers(options.jobs, options.cluster) as workers:
        with compile_notice():
            tuner = Tuner(experiment, workers, under("solver.", ranges))
        with contextlib.suppress(KeyboardInterrupt), interruptible():  # the best so far is saved
            searched = tuner.search(options.trials, options.episodes)
            with bar(searched, total=options.trials, unit="trial") as progress:
                trials.extend(progress)
            episodes = options.confirm or 3 * options.episodes
            confirmation = tuner.confirm(max(trials, key=Trial.rank), episodes)
    if not trials:
        raise KeyboardInterrupt
    data = _findings(trials, confirmation)
    best = {**experiment.solver_settings, **data["best"]}
    typed = find_solver(experiment.solver).settings_type.from_mapping(best)
    data["best"] = {name: getattr(typed, name) for name in best}
    write_parameters(out, _parameters(experiment.anchored(), data["best"]), _verdict(data))
    data |= {"problem": experiment.problem, "solver": experiment.solver, "file": str(out)}
    rows = [(f"solver.{name}", value) for name, value in data["best"].items()]
    text = aligned([*rows, ("trials", len(trials)), ("file", out)]) + f"\n{_verdict(data)}"
    return Report(data, text, 0 if confirmation else INTERRUPTED)


def _unused_name() -> Path:
    names = (Path(f"tuned{f'-{number}' * (number > 1)}.yaml") for number in itertools.count(1))
    return next(path for path in names if not path.exists())


def _findings(trials: list[Trial], confirmation: Any) -> dict[str, Any]:
    winner = max(trials, key=Trial.rank).settings
    history = [{"settings": one.settings, "discounted_return": one.value} for one in trials]
    found = {"best": winner, "winner": winner, "trials": len(trials), "history": history}
    if confirmation is None:
        return found | {"confirmed": False, "confirmation": None}
    again, defaults, gain = confirmation
    is_confirmed = again.rank() > defaults.rank()
    figures = {"winner": again.value, "defaults": defaults.value, "gain": gain}
    return found | {
        "best": winner if is_confirmed else {},
        "confirmed": is_confirmed,
        "confirmation": {"episodes": len(again.episodes), **figures},
    }


def _verdict(data: dict[str, Any]) -> str:
    if (fresh := data["confirmation"]) is None:
        return "Interrupted: these settings were not tried on fresh episodes."
    if not data["winner"]:
        return "No trial beat the defaults, so they are kept."
    kept = "" if data["confirmed"] else ", so the defaults are kept"
    return (
        f"On {fresh['episodes']} fresh episodes the winner returned {interval(fresh['winner'])},"
        f" a gain of {interval(fresh['gain'])}{kept}."
    )


def _parameters(experiment: Experiment, settings: dict[str, Any]) -> dict[str, Any]:
    """With the budget, since the best settings depend on it."""
    return {
        "task": experiment.problem,
        "solver": experiment.solver,
        "planning_time": experiment.budget.seconds or 0.0,
        "planning_simulations": experiment.budget.simulations or 0,
        **{f"solver.{name}": value for name, value in settings.items()},
        **{f"problem.{name}": value for name, value in experiment.problem_settings.items()},
    }
