"""Finds the usual mistakes in a model, by reading it and by running it as ordinary Python."""

import ast
import inspect
import textwrap
from collections.abc import Iterator

from ..core.errors import PlannerError, unknown_name
from ..core.model import Model, check_declarations, provides
from ..core.rng import Rng
from ..sampling.sampler import Sampler
from ..sampling.survey import has_continuous_observations
from ..solvers.catalog import SOLVERS
from .model_trial import Trial

# How many of each method's last arguments it must write into.
_OUTPUTS = {
    "initial_state": 1,
    "step": 2,
    "costs": 1,
    "leaf_costs": 1,
    "rollout_action": 1,
    "sample_macro_action": 1,
}


def check_model(model: Model, steps: int = 1000, seed: int = 0) -> list[str]:
    """A sentence for each mistake found in `steps` random steps; none is no proof of health."""
    if not isinstance(model, Model):
        return [f"check_model takes an instance of a Model, not {model!r}"]
    findings: list[str] = []
    try:
        check_declarations(model)
        findings += [*_rebound_outputs(model), *_bad_hints(model)]
        trial = Trial(model, Rng(seed))
        findings += trial.run(steps)
        if trial.finished:
            findings += _unusable_observations(Sampler(model))
    except PlannerError as error:
        findings.append(error.message)
    return findings


def _rebound_outputs(model: Model) -> Iterator[str]:
    for method, count in _OUTPUTS.items():
        if not provides(model, method):
            continue
        try:
            function = inspect.unwrap(getattr(type(model), method))
            source = ast.parse(textwrap.dedent(inspect.getsource(function)))
        except (OSError, TypeError, SyntaxError):  # typed at a prompt, say
            continue
        assigned = {
            name.id
            for statement in ast.walk(source)
            if isinstance(statement, ast.Assign)
            for name in ast.walk(statement)
            if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
        }
        for name in list(inspect.signature(function).parameters)[-count:]:
            if name in assigned:
                yield f"{method}() assigns to '{name}', which is lost: write {name}[:] = ..."


def _bad_hints(model: Model) -> Iterator[str]:
    for attribute in ("solver_hints", "paper_hints"):
        for solver, hints in getattr(model, attribute).items():
            try:
                if solver not in SOLVERS:
                    raise unknown_name("solver", solver, SOLVERS)
                SOLVERS[solver].settings_type.from_mapping(hints)
            except PlannerError as error:
                yield f"{attribute}['{solver}']: {error.message}"


def _unusable_observations(sampler: Sampler) -> Iterator[str]:
    matched = not sampler.has_likelihood and not sampler.observation_radius
    if matched and has_continuous_observations(sampler):
        yield (
            "observations are continuous, so no particle will ever match one:"
            " define log_likelihood(), or set observation_radius"
        )
