"""Turns GPS messages, as they really arrive, into positions that can be believed."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...geometry.geodesy import Datum, is_on_earth
from ...tasks.records import Fix
from .planning.chart import Chart
from .settings import AuvSettings

_WITNESSES = 3  # fixes that must agree, since a wide belief cannot tell one outlier from the truth
_WINDOW, _FEWEST_KEPT = 5.5, 5  # s, and fixes of a slow receiver
_MAJORITY = 0.7
_AGREEMENT = 4.0  # deviations from the median
_TREND = 2.5  # deviations between the earlier and the later fixes
_SURFACE_DRIFT = 0.3  # m/s that dead reckoning may miss between them
_LEAST_NOISE = 0.1  # m
_MOST_AVERAGED = 3  # fixes, since the scatter of a few says little of the error that they share


class Consensus(NamedTuple):
    """Fixes that agree. As far as their errors are alike, they count as one."""

    offset: Floats  # from the track that they were offered with
    covariance: Floats
    is_settled: bool


class _Witness(NamedTuple):
    offset: Floats
    covariance: Floats
    seconds: float


class FixScreen:
    """A receiver's first fixes may agree with each other, and still be far off."""

    def __init__(self, chart: Chart, datum: Datum, settings: AuvSettings) -> None:
        self.complaint = "no message has arrived"  # why there is no settled consensus yet
        self._chart, self._datum, self._gps_noise = chart, datum, settings.gps_noise
        self._settling, self._first_at = settings.fix_settling, math.inf
        self._recent: deque[_Witness] = deque(maxlen=200)
        self._latest: tuple[float, float] | None = None
        self._before_dive: tuple[float, float] | None = None

    def dive(self) -> None:
        self._before_dive, self.complaint = self._latest, "no message has arrived"
        self.clear()

    def clear(self) -> None:
        self._recent.clear()
        self._first_at = math.inf

    def offer(self, fix: Fix, track: Floats, seconds: float) -> Consensus | None:
        """For a fix that came at the surface, when dead reckoning had the vehicle at `track`."""
        if (position := self._position(fix)) is None:
            return None
        recent, self._first_at = self._recent, min(self._first_at, seconds)
        recent.append(_Witness(position - track, self._covariance(fix), seconds))
        while len(recent) > _FEWEST_KEPT and recent[0].seconds < seconds - _WINDOW:
            recent.popleft()
        agreeing = self._agreeing()
        if (
            len(agreeing) < max(_WITNESSES, _MAJORITY * len(recent))
            or agreeing[-1] is not recent[-1]
        ):
            self.complaint = "too few fixes agree with each other"
            return None
        earlier, later = (
            _mean(agreeing[: len(agreeing) // 2]),
            _mean(agreeing[len(agreeing) // 2 :]),
        )
        is_steady = _deviations(earlier, later) <= _TREND
        self.complaint = "the fixes have not settled"
        is_settled = is_steady and seconds - self._first_at >= self._settling
        return Consensus(later.offset, _share_left(agreeing) * later.covariance, is_settled)

    def _agreeing(self) -> list[_Witness]:
        offsets, _, times = zip(*self._recent, strict=True)
        middle = _Witness(np.median(offsets, axis=0), np.zeros((2, 2)), times[len(times) // 2])
        return [one for one in self._recent if _deviations(middle, one) <= _AGREEMENT]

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


def _mean(witnesses: list[_Witness]) -> _Witness:
    return _Witness._make(sum(part) / len(witnesses) for part in zip(*witnesses, strict=True))


def _share_left(witnesses: list[_Witness]) -> float:
    """Of a fix's variance, in the later half's mean. What differs from fix to fix averages out."""
    offsets = np.array([one.offset for one in witnesses])
    stated = np.trace(_mean(witnesses).covariance)
    scatter = np.square(np.diff(offsets, axis=0)).sum(axis=1).mean() / (2 * stated)
    averaged = scatter / min(math.ceil(len(witnesses) / 2), _MOST_AVERAGED)
    return float(max(1 - scatter, 0.0) + averaged)


def _deviations(first: _Witness, second: _Witness) -> float:
    """The Mahalanobis distance, by the second's covariance and the drift between the two."""
    (xx, xy), (_, yy) = second.covariance.tolist()
    drift = (_SURFACE_DRIFT * (second.seconds - first.seconds) / 2) ** 2
    (x, y), xx, yy = (second.offset - first.offset).tolist(), xx + drift, yy + drift
    return math.sqrt((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy))
