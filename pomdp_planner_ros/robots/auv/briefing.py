"""What an operator sees before the dive: the route, where it would surface, and what it risks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ErrorCode, InputError, setting_error
from ...evaluation.figures import GOAL, PLAN, TRUTH, save_figure
from ...evaluation.map_figures import map_figure
from .advisories import budget_advisories
from .drawing import draw_lanes, draw_surfacings
from .helm import vehicle_of
from .navigator import Navigator
from .passage import load_passage
from .planning.chart import Chart
from .planning.forecast import risk_of
from .planning.legs import waypoint_cells
from .settings import WAYPOINT_SOURCES, AuvSettings

_MARGIN = 10  # cells of the chart that are shown round the route
_MOST_NUMBERED = 30  # waypoints


class Briefing:
    """For a vehicle that has had one fix at `start`, or else at the first waypoint.

    Later `layers` of settings override earlier ones.
    """

    def __init__(self, layers: Sequence[Mapping[str, Any]], start: Sequence[float] | None) -> None:
        settings = AuvSettings.from_mapping(_merged(layers), "problem.")
        passage = load_passage(settings, settings.chart)
        self._chart, self._waypoints = chart, waypoints = passage.chart, passage.waypoints
        if len(waypoints) < 1 + (start is None):
            raise setting_error("a route needs two waypoints, or one and --start: name a mission")
        waypoint_cells(chart, waypoints)
        stops = waypoints if start is None else np.vstack((_afloat(chart, *start), waypoints))
        navigator = Navigator(settings, chart, vehicle_of(settings, chart.cell))
        self._model = navigator.rehearsal(stops)
        self._route = chart.centres[self._model.voyage.route.cells]
        self.warnings = budget_advisories(self._model)

    def summary(self) -> dict[str, Any]:
        model, plan, vehicle = self._model, self._model.itinerary, self._model.orders.vehicle
        along = np.append(0.0, np.hypot(*np.diff(self._route, axis=0).T).cumsum())
        lengths = np.diff(along[plan.fixes], prepend=0.0)
        dives = np.column_stack((self._route[plan.fixes], lengths, [*map(risk_of, plan.hazards)]))
        surfacings = float(plan.surfacings[plan.outset])
        at_rest = vehicle.dive_seconds + vehicle.climb_seconds + vehicle.fix_seconds
        return {
            "risk": model.risk,
            "budget": model.orders.budget,
            "budget_kept": not self.warnings,
            "surfacings": surfacings,
            "metres": float(along[-1]),
            "seconds": float(along[-1]) * vehicle.pace + surfacings * at_rest,
            "dives": [
                dict(zip(("x", "y", "metres", "risk"), dive, strict=True))
                for dive in dives.tolist()
            ],
            "waypoints": self._waypoints.tolist(),
            "route": self._route.tolist(),
        }

    def save_picture(self, path: Path) -> None:
        chart, route, summary = self._chart, self._route, self.summary()
        figure, axes = map_figure(chart.obstacle_map, route, _MARGIN * chart.cell)
        draw_lanes(axes, chart)
        axes.plot(*route.T, color=PLAN, label="route")
        axes.plot(*self._waypoints.T, ".", color=TRUTH, label="waypoint")
        for number, point in enumerate(self._waypoints[:_MOST_NUMBERED], 1):
            axes.annotate(str(number), point, (8, 8), textcoords="offset points", color=TRUTH)
        axes.plot(*self._waypoints[-1], "*", color=GOAL, markersize=11, label="goal")
        draw_surfacings(axes, route[self._model.itinerary.fixes], "planned surfacing")
        title = "{risk:.1%} chance of failure, against a budget of {budget:.1%}".format(**summary)
        axes.set_title(f"{title}; {summary['surfacings']:.1f} surfacings expected", fontsize=11)
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
        save_figure(figure, path)


def _merged(layers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A later layer's waypoints replace the earlier ones, in whichever form they were given."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if layer.keys() & WAYPOINT_SOURCES:
            merged = {key: value for key, value in merged.items() if key not in WAYPOINT_SOURCES}
        merged |= layer
    return merged


def _afloat(chart: Chart, x: float, y: float) -> tuple[float, float]:
    if chart.shore.covers(x, y):
        raise InputError(ErrorCode.INVALID_START, f"start ({x:g}, {y:g}) is not in open water")
    return x, y
