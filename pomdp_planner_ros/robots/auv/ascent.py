"""Brings an AUV up when it is told to, at the nearest place where a lane is unlikely."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError
from ...tasks.records import Twist
from .helm import Helm
from .planning.chart import Chart
from .planning.drift import Doubt, spread
from .planning.forecast import UNLIKELY
from .planning.legs import join
from .reckoner import Reckoner

_NEAREST_CELLS = 3000  # that are tried
_TRIES = 3
_AFLOAT = 0.95  # the chance at a place that is preferred


class Ascent:
    def __init__(self, chart: Chart, reckoner: Reckoner, helm: Helm, draws: Floats) -> None:
        """`draws` are standard normal pairs."""
        self._chart, self._reckoner, self._helm, self._draws = chart, reckoner, helm, draws

    def come_up(self, anywhere: bool) -> Iterator[Twist]:
        if not (anywhere or self._reckoner.is_surfaced or not self._chart.lanes.any()):
            try:
                yield from self._leave_lanes()
            except PlannerError as error:
                cause = f"it may be under a lane, so it stays down unless told: {error.message}"
                raise PlannerError(error.code, cause) from None
        yield from self._helm.climb()

    def _leave_lanes(self) -> Iterator[Twist]:
        for _ in range(_TRIES):
            now, doubt = self._reckoner.estimate_and_doubt()
            here = np.array(now[:2])
            if self._chart.traffic.share_of(self._outcomes(doubt, here, here)) <= UNLIKELY:
                return
            for cell in self._way_out(doubt, here)[1:]:
                yield from self._helm.cruise(self._chart.centres[cell].tolist())
        raise PlannerError(ErrorCode.NO_PROGRESS, "it did not get clear")

    def _way_out(self, doubt: Doubt, here: Floats) -> list[int]:
        chart, start = self._chart, self._chart.open_cell_at(*here)
        cells = np.flatnonzero(~chart.blocked & ~chart.lanes)
        cells = cells[np.square(chart.centres[cells] - here).sum(axis=1).argsort()[:_NEAREST_CELLS]]
        for least_afloat in (_AFLOAT, 0.0):
            for cell in cells.tolist():
                points = self._outcomes(doubt, here, chart.centres[cell])
                is_clear = chart.traffic.share_of(points) <= UNLIKELY / 2
                if is_clear and 1 - chart.shore.share_of(points) >= least_afloat:
                    with contextlib.suppress(InputError):  # no water leads there
                        return join(chart, [start, cell], True) if cell != start else [start] * 2
        raise PlannerError(ErrorCode.NO_PROGRESS, "no place nearby is surely clear of lanes")

    def _outcomes(self, doubt: Doubt, here: Floats, there: Floats) -> Floats:
        """Where it may reach the surface, if it goes there and climbs."""
        vehicle, covariances = self._helm.vehicle, doubt.covariances.copy()
        east, north = (there - here).tolist()
        seconds = np.hypot(east, north) * vehicle.pace + vehicle.climb_seconds
        spread(covariances, east, north, seconds, doubt.walks, doubt.wander)
        total = np.tensordot(doubt.weights, covariances[:, :2, :2], 1)
        return there + self._draws @ np.linalg.cholesky(total + vehicle.tracking**2 * np.eye(2)).T
