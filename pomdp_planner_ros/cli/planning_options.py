"""From the flags that `demo`, `evaluate` and `solve` share to an experiment."""

from argparse import Namespace
from typing import Any

from ..core.budget import Budget
from ..core.errors import setting_error
from ..core.settings import under
from ..evaluation.episodes import Experiment
from ..formats.yaml_files import parse_yaml
from .arguments import DEFAULT_SECONDS


def experiment_from(
    options: Namespace, problem: str, steps: int | None = None, seconds: float = DEFAULT_SECONDS
) -> Experiment:
    values = assignments(options)
    return Experiment(
        problem=problem,
        solver=options.solver,
        budget=Budget(
            options.time or (None if options.simulations else seconds), options.simulations
        ),
        problem_settings=under("problem.", values),
        solver_settings=under("solver.", values),
        steps=steps,
        seed=options.seed,
        policy=getattr(options, "policy", None),
    )


def assignments(options: Namespace) -> dict[str, Any]:
    return dict(map(_parse_assignment, options.set))


def _parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.startswith(("solver.", "problem.")):
        raise setting_error(f"--set takes solver.KEY=VALUE or problem.KEY=VALUE, not '{text}'")
    try:
        return key.strip(), parse_yaml(value)
    except ValueError as error:
        raise setting_error(f"--set {key}: not a YAML value: {error}") from None
