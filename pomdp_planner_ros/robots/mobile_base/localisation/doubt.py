"""When the belief over poses may be acted on, and when to search the whole map for a better one."""

from ....core.errors import ErrorCode, PlannerError

_LOST_AFTER = 5  # scans in a row that nothing explains
_RETRY_EVERY = 5  # scans; looking for a lost pose is costly
_CHALLENGE_EVERY = 20  # scans, while the belief explains them poorly
_POOR_FIT, _GOOD_FIT, _SURE_FIT = 0.65, 0.7, 0.9  # shares of a scan that are explained
_SMOOTHING = 0.2
_CONFIRMATIONS = 5  # good fits, with motion between them, that a place found by search needs
_HELP = "publish an initial pose, or drive the robot a little by hand"


class Doubt:
    def __init__(self, has_start: bool) -> None:
        self.misfits = 0 if has_start else _LOST_AFTER - 1  # in a row
        self._was_trusted = has_start
        self._mean_fit = 1.0
        self._poor_fits = 0
        self._confirmations_due = 0

    def skips_scan(self) -> bool:
        """Once it is lost, the filter tries only now and then."""
        skips = self.misfits >= _LOST_AFTER and (self.misfits + 1) % _RETRY_EVERY != 0
        self.misfits += skips
        return skips

    def note_misfit(self) -> None:
        self.misfits += 1

    def note_fit(self, fit: float) -> None:
        self.misfits = 0
        self._mean_fit += _SMOOTHING * (fit - self._mean_fit)
        self._poor_fits += self._mean_fit < _POOR_FIT
        if self._confirmations_due and fit >= _GOOD_FIT:
            self._confirmations_due -= 1
        self._was_trusted |= not self._confirmations_due

    def takes_up_search(self) -> bool:
        if self._poor_fits >= _CHALLENGE_EVERY or (self._poor_fits and self._confirmations_due):
            self._poor_fits = 0
            return True
        return self.misfits >= _LOST_AFTER and self.misfits % _RETRY_EVERY == 0

    def note_found(self, fit: float, is_complete: bool) -> None:
        """Rival places are no bar to trust, so long as the belief holds them all."""
        self.misfits, self._mean_fit, self._poor_fits = 0, fit, 0
        self._confirmations_due = 0 if is_complete and fit >= _SURE_FIT else _CONFIRMATIONS
        self._was_trusted |= not self._confirmations_due

    def require_trust(self) -> None:
        code = ErrorCode.BELIEF_LOST if self._was_trusted else ErrorCode.NO_BELIEF
        if self.misfits >= _LOST_AFTER:
            raise PlannerError(code, f"the scans do not fit the map here: {_HELP}")
        if self._confirmations_due:
            raise PlannerError(code, f"the pose found on the map is not yet sure: {_HELP}")
