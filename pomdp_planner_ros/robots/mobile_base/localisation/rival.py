"""A place elsewhere that fits a scan better than the pose does, followed until it proves itself.

Where a room has changed, one scan often fits some other room. A few metres of scans seldom do.
"""

from ....core.arrays import Floats
from .localiser import Localiser
from .scan_fit import Verdict

_PROOF = 3.0  # m for which it must stay ahead
_LEAST_FIT, _LEAST_LEAD = 0.7, 0.1  # shares of a scan


class Rival:
    def __init__(self, localiser: Localiser) -> None:
        self.localiser = localiser
        self.is_beaten = False
        self._led_for = 0.0

    @property
    def has_won(self) -> bool:
        return self._led_for >= _PROOF

    def observe(self, returns: Floats, distance: float, held: Verdict) -> None:
        """A scan after so many metres, and its verdict under the pose that is held."""
        self.localiser.observe(returns)
        fit = self.localiser.verdict.fit
        self.is_beaten = fit < _LEAST_FIT or fit <= held.fit
        self._led_for += distance * (fit >= max(_LEAST_FIT, held.fit + _LEAST_LEAD))
