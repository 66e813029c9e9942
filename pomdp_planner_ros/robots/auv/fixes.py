"""Turns GPS messages, as they really arrive, into positions that can be believed."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...geometry.geodesy import Datum, is_on_earth
from ...tasks.records import Fix
from .planning.chart import Chart

_WITNESSES = 3  # fixes that must agree, since a wide belief cannot tell one outlier from the truth
_KEPT = 7
_AGREEMENT = 4.0  # deviations from the median
_LEAST_NOISE = 0.1  # m


@dataclass(frozen=True, eq=False)
class Correction:
    """Fixes that agree. Their errors are alike, so together they count as one."""

    offset: Floats  # from where dead reckoning put the vehicle
    covariance: Floats


class FixScreen:
    def __init__(self, chart: Chart, datum: Datum, gps_noise: float) -> None:
        self.complaint = "no message has arrived"  # why there is no correction yet
        self._chart, self._datum, self._gps_noise = chart, datum, gps_noise
        self._recent: deque[Correction] = deque(maxlen=_KEPT)
        self._latest: tuple[float, float] | None = None
        self._before_dive: tuple[float, float] | None = None

    def dive(self) -> None:
        self._before_dive, self.complaint = self._latest, "no message has arrived"
        self.clear()

    def clear(self) -> None:
        """Call this whenever the estimate that offsets are taken from jumps."""
        self._recent.clear()

    def offer(self, fix: Fix, estimate: Floats) -> Correction | None:
        """For a fix that came while the vehicle was at the surface."""
        position = self._position(fix)
        if position is None:
            return None
        self._recent.append(Correction(position - estimate, self._covariance(fix)))
        median = np.median([one.offset for one in self._recent], axis=0)
        agreeing = [
            one
            for one in self._recent
            if deviations(one.offset - median, one.covariance) <= _AGREEMENT
        ]
        if len(agreeing) < max(_WITNESSES, len(self._recent) // 2 + 1):
            self.complaint = f"fewer than {_WITNESSES} fixes agree with each other"
            return None
        return Correction(
            np.mean([one.offset for one in agreeing], axis=0),
            np.mean([one.covariance for one in agreeing], axis=0),
        )

    def _position(self, fix: Fix) -> Floats | None:
        degrees = (fix.latitude, fix.longitude)
        # On Humble, a status that was never set reads as a fix.
        if not fix.is_valid or degrees == (0.0, 0.0) or not is_on_earth(*degrees):
            self.complaint = "the receiver reports no fix"
        elif degrees == self._before_dive:
            self.complaint = "the receiver repeats its last fix from before the dive"
        elif not self._chart.contains(*(position := self._datum.to_map(*degrees))):
            where = f"{fix.latitude:.5f}, {fix.longitude:.5f}"
            self.complaint = f"the fix at {where} is off the chart: check problem.datum"
        else:
            self._latest = degrees
            return np.array(position)
        return None

    def _covariance(self, fix: Fix) -> Floats:
        """One that is unknown, zero or no covariance at all does not mean a perfect fix."""
        if fix.covariance is not None and np.isfinite(fix.covariance).all():
            stated = (fix.covariance + fix.covariance.T) / 2
            least, most = np.linalg.eigvalsh(stated)
            if least > 0 and most < 1e12:
                return stated + _LEAST_NOISE**2 * np.eye(2)
        return self._gps_noise**2 * np.eye(2)


def deviations(offset: Floats, covariance: Floats) -> float:
    """The Mahalanobis distance."""
    return math.sqrt(offset @ np.linalg.solve(covariance, offset))
