"""When to stop hoping that the base will get on."""

import math

from ....core.errors import ErrorCode, PlannerError

_LONGEST_WAIT = 30.0  # s in all, before ways that are shut, while the goal comes no nearer
_SECOND_THOUGHTS = 8.0  # s of waiting, after which what is out of sight may have gone
_LONGEST_DETOUR = 300.0  # s that bring the goal no nearer; a look at a landmark may take long
_NEARER = 0.1  # m


class Patience:
    def __init__(self, seconds: float) -> None:
        self._least_cost = self._least_mapped = math.inf
        self._neared_at = self._noted_at = seconds
        self._waited = self._doubted_after = 0.0

    def note(self, seconds: float, cost: float, mapped_cost: float, is_waiting: bool) -> None:
        """The costs are of the way that is left: as it is, and by the map alone."""
        self._waited += is_waiting * (seconds - self._noted_at)
        self._noted_at = seconds
        if cost < self._least_cost - _NEARER:
            self._least_cost, self._neared_at = cost, seconds
        if mapped_cost < self._least_mapped - _NEARER:
            self._least_mapped, self._waited, self._doubted_after = mapped_cost, 0.0, 0.0

    def note_detour(self) -> None:
        self._least_cost = math.inf

    def takes_up_second_thoughts(self) -> bool:
        is_due = self._waited - self._doubted_after >= _SECOND_THOUGHTS
        self._doubted_after = self._waited if is_due else self._doubted_after
        return is_due

    def require(self, seconds: float) -> None:
        if self._waited > _LONGEST_WAIT:
            raise PlannerError(ErrorCode.NO_PROGRESS, "the LiDAR sees an obstacle in the only way")
        if seconds - self._neared_at > _LONGEST_DETOUR:
            cause = f"the goal came no nearer in {_LONGEST_DETOUR:g} s"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
