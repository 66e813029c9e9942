"""Chooses an AUV's rate of climb, and stops it when its depth cannot be believed."""

from ...core.errors import ErrorCode, PlannerError
from .settings import AuvSettings

_RESPONSE = 1.5  # s in which an error would be gone, if the rate were held
_WRONG_WAY = 0.6  # m above the surface; with the thrusters' lag, the vehicle stops within 2 m
_UNANSWERED = 2.0  # m of commanded travel, with a reading that does not change at all
_SLUGGISH, _LEAST_SHARE = 5.0, 0.1  # m of a commanded dive, and how much of it must show


class DepthKeeper:
    def __init__(self, settings: AuvSettings) -> None:
        self._settings = settings
        self.max_depth = settings.max_depth or settings.depth + max(5.0, settings.depth / 5)
        self.dive_seconds = settings.depth / settings.climb_rate + _RESPONSE
        self.fault: str | None = None  # of the reading, since the last dive began
        self._reading = self._unanswered = self._dive_start = self._dived = 0.0

    def begin_dive(self, depth: float) -> None:
        self._dive_start, self._dived, self.fault = depth, 0.0, None

    def towards(self, wanted: float, depth: float) -> float:
        rate = self._settings.climb_rate
        return min(max((depth - wanted) / _RESPONSE, -rate), rate)

    def dive(self, depth: float, seconds: float) -> float:
        """For a twist of so many seconds, on the way down to the cruising depth."""
        if depth < min(self._dive_start, 0.0) - _WRONG_WAY:
            rule = "odometry's z must fall as it dives, or else set axes to ned"
            raise self._refusal(f"its depth reads {depth:.1f} m, so the sign is wrong: {rule}")
        if self._dived > _SLUGGISH and depth - self._dive_start < _LEAST_SHARE * self._dived:
            raise self._no_answer(depth)
        climb = self.cruise(depth, seconds)
        self._dived -= climb * seconds
        return climb

    def cruise(self, depth: float, seconds: float) -> float:
        if depth > self.max_depth:
            cause = f"its depth is {depth:.1f} m, and problem.max_depth is {self.max_depth:g} m"
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, f"the vehicle is too deep: {cause}")
        if depth != self._reading:
            self._reading, self._unanswered = depth, 0.0
        if self._unanswered > 2 * _UNANSWERED:
            raise self._no_answer(depth)
        # Steady thrust may only be balancing buoyancy. If so, a climb changes the reading.
        wanted = self._settings.depth if self._unanswered < _UNANSWERED else depth - 1.0
        climb = self.towards(wanted, depth)
        self._unanswered += abs(climb) * seconds
        return climb

    def _no_answer(self, depth: float) -> PlannerError:
        check = "check the depth sensor, the thrusters, and that linear.z is up"
        return self._refusal(f"its depth stays at {depth:.1f} m whatever it is told: {check}")

    def _refusal(self, cause: str) -> PlannerError:
        self.fault, self._unanswered = cause, 0.0
        return PlannerError(ErrorCode.NO_PROGRESS, f"the vehicle did not dive as told: {cause}")
