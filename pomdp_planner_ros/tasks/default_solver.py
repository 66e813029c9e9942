"""The solver for a user who names none."""

from collections.abc import Iterable
from dataclasses import fields

from ..built_ins import PROBLEMS
from ..core.plugins import load_object
from ..formats.pomdp_file import is_pomdp_file
from ..solvers.catalog import find_solver


def default_solver(problem: str, usual: str, keys: Iterable[str], has_policy: bool) -> str:
    """The task's own, unless a policy or the `solver.` keys that are set were meant for `usual`."""
    reference = PROBLEMS.get(problem, problem)
    if has_policy or is_pomdp_file(problem) or ":" not in reference:
        return usual
    own = getattr(load_object(reference), "default_solver", None) or usual
    return usual if set(keys) & (_keys_of(usual) - _keys_of(own)) else own


def _keys_of(solver: str) -> set[str]:
    return {field.name for field in fields(find_solver(solver).settings_type)}
