"""A policy file, for the planners that are to follow it."""

from collections.abc import Mapping
from typing import Any

from ..built_ins import PROBLEMS
from ..core.errors import ErrorCode, InputError, file_error
from ..core.planner import Planner
from ..core.plugins import load_object
from ..formats.policy_file import load_policy
from ..solvers.heuristic_search.search import HeuristicSearch
from .task import Task


class StoredPolicy:
    def __init__(self, path: str) -> None:
        self._path, self._policy = path, load_policy(path)

    def problem_settings(self, problem: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Where they are at their defaults, those of the problem's form that the policy is for."""
        source: Any = load_object(PROBLEMS[problem]) if problem in PROBLEMS else object
        if not issubclass(source, Task):
            return dict(given)
        implied = source._settings_of_form(self._policy.fingerprint.rpartition(":")[0])
        defaults = {name: getattr(source.settings_type, name) for name in implied}
        unset = [name for name, usual in defaults.items() if given.get(name, usual) == usual]
        return {**given, **{name: implied[name] for name in unset}}

    def check(self, solver: type[Planner]) -> None:
        if not issubclass(solver, HeuristicSearch):
            cause = f"{solver.name} cannot follow a policy: use a heuristic search, as lao-star"
            raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, cause)

    def give_to(self, planner: Planner) -> None:
        self.check(type(planner))
        assert isinstance(planner, HeuristicSearch)
        try:
            planner.follow(self._policy)
        except InputError as error:
            raise file_error(self._path, error.message) from None
