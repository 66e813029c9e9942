"""From the flags that `demo` and `evaluate` share to an experiment."""

from argparse import Namespace
from typing import Any

from ..core.budget import Budget
from ..core.errors import setting_error
from ..core.settings import under
from ..evaluation.episodes import Experiment
from ..formats.yaml_files import parse_yaml
from .arguments import DEFAULT_SECONDS


def experiment_from(options: Namespace, problem: str, steps: int | None = None) -> Experiment:
    values = dict(map(_parse_assignment, options.set))
    seconds = options.time or (None if options.simulations else DEFAULT_SECONDS)
    return Experiment(
        problem=problem,
        solver=options.solver,
        budget=Budget(seconds, options.simulations),
        problem_settings=under("problem.", values),
        solver_settings=under("solver.", values),
        steps=steps,
        seed=options.seed,
    )


def _parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.startswith(("solver.", "problem.")):
        raise setting_error(f"--set takes solver.KEY=VALUE or problem.KEY=VALUE, not '{text}'")
    try:
        return key.strip(), parse_yaml(value)
    except ValueError as error:
        raise setting_error(f"--set {key}: not a YAML value: {error}") from None
