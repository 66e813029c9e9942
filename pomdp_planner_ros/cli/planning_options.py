"""From the flags and parameter files that the planning commands share to experiments."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..core.budget import Budget
from ..core.errors import InputError, file_error, setting_error
from ..core.settings import under
from ..evaluation.experiment import Experiment
from ..evaluation.results import saved_solver
from ..formats.parameter_files import read_parameters
from ..formats.yaml_files import parse_yaml
from ..nodes.settings import Configuration
from ..solvers.catalog import find_solver
from ..tasks.default_solver import default_solver
from .arguments import DEFAULT_SECONDS, DEFAULT_SOLVER


def experiment_from(
    options: Namespace,
    problem: str,
    steps: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    solver: str = DEFAULT_SOLVER,
) -> Experiment:
    first, *others = experiments_from(options, problem, steps, seconds, solver)
    if others:
        raise setting_error(f"{options.command} takes one solver; only evaluate compares several")
    return first


def experiments_from(
    options: Namespace,
    problem: str,
    steps: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    solver: str = DEFAULT_SOLVER,
) -> list[Experiment]:
    """Flags override files, later files earlier ones, and those the defaults given here."""
    files, flagged = list(map(checked_file, options.params)), parse_assignments(options.set)
    shared = {key: value for file in files for key, value in file.items()} | flagged
    named = [name.strip() for listed in options.solver for name in listed.split(",")]
    named = named or [file["solver"] for file in files if "solver" in file]
    policy = getattr(options, "policy", None) or shared.get("policy")
    if not named and solver == DEFAULT_SOLVER and not _resumes(options, solver):
        solver = default_solver(problem, solver, under("solver.", shared), bool(policy))
    solvers = list(dict.fromkeys(named or [solver]))
    for path, file in zip(options.params, files, strict=True):
        if under("solver.", file) and file.get("solver", solvers[0]) not in solvers:
            raise file_error(path, f"its settings are for {file['solver']}, not {solvers[0]}")
    budget = _budget(options, shared, seconds)
    experiments = []
    for name in solvers:
        own = [under("solver.", file) for file in files if file.get("solver", name) == name]
        given = {key: value for part in own for key, value in part.items()}
        settings = _meant_for(name, solvers, given | under("solver.", flagged))
        rest = (under("problem.", shared), settings, steps, options.seed, policy)
        experiments.append(Experiment(problem, name, budget, *rest, under("simulator.", flagged)))
    return experiments


def _resumes(options: Namespace, solver: str) -> bool:
    """Whether this evaluation goes on with results that were saved for that solver."""
    is_resumed = options.command == "evaluate" and options.out and not options.fresh
    return bool(is_resumed) and saved_solver(options.out) == solver


def checked_file(path: Path) -> dict[str, Any]:
    """As the node would check it, although its wiring is of no use here."""
    values = read_parameters(path)
    try:
        Configuration(
            {key: value for key, value in values.items() if not key.startswith("solver.")}
        )
    except InputError as error:
        raise file_error(path, error.message) from None
    return values


def _budget(options: Namespace, parameters: dict[str, Any], seconds: float) -> Budget:
    if options.time or options.simulations:
        return Budget(options.time, options.simulations)
    planning = {key: value for key, value in parameters.items() if key.startswith("planning_")}
    return Configuration({"planning_time": seconds, **planning}).budget


def _meant_for(solver: str, solvers: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    """Leaves out those that only the other solvers have. One that none has stays, to be refused."""
    known = {
        name: {one.name for one in fields(find_solver(name).settings_type)} for name in solvers
    }
    others = set().union(*known.values()) - known[solver]
    return {key: value for key, value in settings.items() if key not in others}


def parse_assignments(texts: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    values = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.startswith(("solver.", "problem.", "simulator.")):
            forms = "solver.KEY=VALUE, problem.KEY=VALUE or simulator.KEY=VALUE"
            raise setting_error(f"{flag} takes {forms}, not '{text}'")
        try:
            values[key.strip()] = parse_yaml(value)
        except ValueError as error:
            raise setting_error(f"{flag} {key}: not a YAML value: {error}") from None
    return values


def problem_assignments(options: Namespace) -> dict[str, Any]:
    """For a command that has neither a solver nor a simulator."""
    values = parse_assignments(options.set)
    if stray := [key for key in values if not key.startswith("problem.")]:
        part = stray[0].partition(".")[0]
        raise setting_error(f"--set {stray[0]}: {options.command} has no {part}")
    return under("problem.", values)
