"""Makes an AUV's model: a route through its stops, and an itinerary from its present estimate."""

from functools import lru_cache

import numpy as np

from ...core.arrays import Floats
from .filter import DriftFilter
from .planning.chart import Chart
from .planning.clearance import Clearance
from .planning.drift import Doubt
from .planning.forecast import Outset, Vehicle
from .planning.legs import join
from .planning.model import penalty_for
from .planning.route import Route
from .planning.sea_model import Orders, SeaAuv
from .reckoner import Estimate
from .settings import AuvSettings

_SURE = 2.2  # deviations by which the estimate must lie within a goal's tolerance


class Navigator:
    def __init__(self, settings: AuvSettings, chart: Chart, vehicle: Vehicle) -> None:
        self._settings, self._chart, self._vehicle = settings, chart, vehicle

    def first_doubt(self) -> Doubt:
        """Of a vehicle that has had one fix, and has learnt nothing."""
        noise = self._settings.gps_noise**2 * np.eye(2)
        return DriftFilter(self._settings, np.zeros(2), noise).doubt()

    def rehearsal(self, stops: Floats) -> SeaAuv:
        """For such a vehicle at the first stop."""
        x, y = stops[0].tolist()
        now = Estimate(x, y, 0.0, (0.0, 0.0), is_fresh=True, needs_fix=False, epoch=0)
        return self.plan(stops, None, now, self.first_doubt())

    def plan(self, stops: Floats, risk: float | None, now: Estimate, doubt: Doubt) -> SeaAuv:
        settings, chart = self._settings, self._chart
        cells = [chart.open_cell_at(now.x, now.y), *(chart.cell_at(x, y) for x, y in stops)]
        route, clearance = _surveyed(chart, tuple(join(chart, cells, True)))
        tolerance, (x, y) = settings.goal_tolerance, stops[-1].tolist()
        reach = 0.0 if tolerance is None else tolerance - _SURE * settings.gps_noise
        budget = settings.risk if risk is None else risk
        penalty = penalty_for(route.last, settings.failure_penalty)
        orders = Orders(route, clearance, self._vehicle, (x, y), reach, budget, penalty)
        return self.replan(orders, 0, now, doubt)

    def replan(self, orders: Orders, target: int, now: Estimate, doubt: Doubt) -> SeaAuv:
        is_on_route = self._chart.open_cell_at(now.x, now.y) == int(orders.route.cells[target])
        outset = Outset(doubt, now[:2], target, now.is_fresh, is_on_route, now.needs_fix)
        return SeaAuv(orders, outset, now.epoch)

    def confirms(self, distance: float, doubt: Doubt) -> bool:
        """Whether an estimate so far from the goal shows the vehicle within the tolerance."""
        deviation = np.sqrt(np.linalg.eigvalsh(doubt.covariance()[:2, :2])[-1])
        if (tolerance := self._settings.goal_tolerance) is None:
            return bool(deviation <= max(self._chart.cell / 2, 2 * self._settings.gps_noise))
        return bool(distance + _SURE * deviation <= tolerance)


@lru_cache(maxsize=4)
def _surveyed(chart: Chart, cells: tuple[int, ...]) -> tuple[Route, Clearance]:
    route = Route(chart, cells)
    return route, Clearance(route)
