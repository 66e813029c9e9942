"""A policy file, for the planners that are to follow it."""

from ..core.errors import ErrorCode, InputError, file_error
from ..core.planner import Planner
from ..formats.policy_file import load_policy
from ..solvers.heuristic_search.search import HeuristicSearch


class StoredPolicy:
    def __init__(self, path: str) -> None:
        self._path, self._policy = path, load_policy(path)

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
