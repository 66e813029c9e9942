"""Takes an AUV along waypoints or to a target, surfacing for GPS as seldom as its budget allows."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError, setting_error
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...geometry.grid import OCCUPIED, OccupancyGrid
from ...geometry.poses import Pose
from ...jit.kernel import kernel, precompile
from ...tasks.marks import Mark, cells_mark
from ...tasks.records import Fix, Heading, Odometry, PoseGuess, Pressure, Reading, Twist, Velocity
from ...tasks.task import Target, Task
from .advisories import budget_advisories, drift_advisories
from .ascent import Ascent
from .fixes import FixScreen
from .helm import SENSOR_GRACE, Helm
from .navigator import Navigator
from .particles import states_afloat
from .passage import load_passage
from .planning import voyage as at
from .planning.drift import SIZE
from .planning.legs import join, waypoint_cells
from .planning.model import LOCALIZE
from .planning.route import NOWHERE, REACH
from .planning.sea_model import SeaAuv
from .planning.sea_voyage import SEA_STATE_SIZE
from .reckoner import Estimate, Reckoner
from .settings import AuvSettings

_RISK_SAMPLES = 2000
_APPROACHES = 3  # to a goal with a tolerance, at the surface


@dataclass(frozen=True, eq=False)
class _Progress:
    """Replaced whole, since the belief is also asked for from another thread."""

    model: SeaAuv
    target: int = 0
    moves: int = 0
    steps: int = 0


class AuvTask(Task):
    settings_type = AuvSettings
    model_type = SeaAuv
    scenario = f"{__package__}.simulation.world:AuvScenario"
    default_solver = "cc-pomcp"
    takes_target = takes_risk_budget = dives = True
    sensor_grace = SENSOR_GRACE
    model: SeaAuv

    def __init__(self, settings: AuvSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        self.streams = (
            *[Odometry] * ("odometry" in (settings.depth_from, settings.motion_from)),
            *[Pressure] * (settings.depth_from == "pressure"),
            Heading,
        )
        self.readings = (
            *self.streams,
            *[Velocity] * (settings.motion_from == "dvl"),
            Fix,
            PoseGuess,
        )
        self.passage = passage = load_passage(settings, settings.chart)
        self._chart = chart = passage.chart
        if passage.datum is None:
            raise setting_error("problem.datum must give the latitude and longitude of (0, 0)")
        self.reckoner = Reckoner(settings, FixScreen(chart, passage.datum, settings))
        self.trace_width = chart.cell / 20
        self._helm = Helm(settings, self.reckoner, chart.cell)
        self.navigator = Navigator(settings, chart, self._helm.vehicle)
        self._draws = rng.generator().standard_normal((settings.particles, SIZE))
        self._ascent = Ascent(chart, self.reckoner, self._helm, self._draws[:1000, :2])
        self._waypoints = waypoint_cells(chart, passage.waypoints)
        self._passed = 0  # waypoints of an unfinished run, from which the next goal resumes
        join(chart, self._waypoints, True)
        self._compile()

    def _compile(self) -> None:
        """Until there is a goal, a route of one cell lets everything be compiled."""
        chart = self._chart
        place = chart.centres[int(np.argmin(chart.blocked))]
        self.begin(self.navigator.rehearsal(np.array([place])))
        voyage, doubt = self.model.voyage, self.navigator.first_doubt()
        with contextlib.suppress(PlannerError):
            states_afloat(voyage.outset, doubt, self._draws[:1], chart.shore)
        precompile(_share_failing, self.model, self._draws, voyage.outset, self.rng)
        voyage.is_within_reach(voyage.outset)
        chart.traffic.share_of(chart.centres[:1])
        cell = chart.open_cell_at(*place)
        voyage.route.follow(voyage.route.rejoin(0, cell), cell)

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        stops = self.passage.waypoints[self._passed :] if target is None else np.array([target[:2]])
        if not len(stops):
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no waypoints")
        waypoint_cells(self._chart, stops)
        self.belief()
        return self.navigator.plan(stops, risk, *self.reckoner.estimate_and_doubt())

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._progress = _Progress(self.model)
        self.first_risk = self.model.risk  # of the whole goal, as foreseen before its first dive
        self._observation: Floats | None = None
        self._passed_before = self._passed
        self._stops = _positions(self._waypoints[self._passed :], self.model.voyage.route.cells)

    def revise(self) -> None:
        """Plan anew after each fix, and whenever a sensor has failed or come back."""
        (now, doubt), progress = self.reckoner.estimate_and_doubt(), self._progress
        if now.epoch != self.model.epoch:
            orders, target = self.model.orders, int(self._known(progress, now)[at.TARGET])
            if progress.moves:
                orders = self.model.orders_after(progress.target, now.is_fresh)
            self.model = self.navigator.replan(orders, target, now, doubt)
            self._progress = _Progress(self.model, target, 0, progress.steps)
            self.first_risk = self.first_risk if progress.steps else self.model.risk

    def sense(self, reading: Reading) -> None:
        self.reckoner.sense(reading)
        self.collapses = self.reckoner.collapses

    def belief(self) -> Particles:
        return self._belief(self._progress)

    def belief_for(self, model: Model) -> Particles:
        assert isinstance(model, SeaAuv)
        return self._belief(_Progress(model))

    def _belief(self, progress: _Progress) -> Particles:
        now, doubt = self.reckoner.estimate_and_doubt()
        known = self._known(progress, now)
        return Particles(states_afloat(known, doubt, self._draws, self._chart.shore))

    def _known(self, progress: _Progress, now: Estimate) -> Floats:
        """The state with no error in it."""
        model, state = progress.model, np.zeros(SEA_STATE_SIZE)
        target = model.voyage.route.rejoin(progress.target, self._cell_of(now))
        target = progress.target if target == NOWHERE else target
        state[: at.YAW + 1] = now.x, now.y, now.yaw
        state[at.MEAN_X : at.PLACE + 1] = now.x, now.y, target, model.start
        moves = 0 if now.is_fresh else progress.moves
        state[at.MOVES : at.STEPS + 1] = moves, now.is_fresh, progress.steps
        return state

    def _cell_of(self, now: Estimate) -> int:
        return self._chart.open_cell_at(now.x, now.y)

    def _is_at_end(self, now: Estimate) -> bool:
        """By a settled fix, in the goal's cell or within reach of the goal."""
        voyage, state = self.model.voyage, self._known(self._progress, now)
        place = state[at.TARGET], self._chart.cell_at(now.x, now.y)
        is_in_cell = place == (voyage.route.last, voyage.route.cells[-1])
        return now.is_fresh and (is_in_cell or voyage.is_within_reach(state))

    def _has_arrived(self) -> bool:
        now, doubt = self.reckoner.estimate_and_doubt()
        distance = math.dist(now[:2], self.model.orders.goal)
        return self._is_at_end(now) and self.navigator.confirms(distance, doubt)

    def rest(self) -> Iterator[Twist]:
        """Wait for the first fixes to settle, or close in on the goal."""
        if self.reckoner.is_provisional and self.reckoner.is_surfaced:
            yield from self._helm.await_fix()
        for _ in range(_APPROACHES):
            if self._is_at_end(self.reckoner.estimate()) and not self._has_arrived():
                yield from self._helm.close_in(self.model.orders.goal)
        if self._stops:  # note the waypoint from which a goal would resume
            target = self._known(self._progress, self.reckoner.estimate())[at.TARGET]
            passed = sum(stop <= target for stop in self._stops[:-1])
            self._passed = 0 if self._has_arrived() else self._passed_before + int(passed)

    def is_done(self) -> bool:
        now, route = self.reckoner.estimate(), self.model.voyage.route
        if route.rejoin(self._progress.target, self._cell_of(now)) == NOWHERE:
            cause = f"the vehicle is over {REACH} cells from its route: send the goal again"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        if self._has_arrived():
            return True
        if self._is_at_end(now):
            cause = "the fixes are too poor to show the vehicle at its goal: raise goal_tolerance"
            raise PlannerError(ErrorCode.NO_FIX, cause)
        if self._progress.steps >= self.model.max_steps:
            cause = f"the goal was not reached in {self.model.max_steps} moves and surfacings"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        return False

    def command(self, action: Floats) -> Iterator[Twist]:
        now, progress = self.reckoner.estimate(), self._progress
        progress = self._progress = replace(progress, steps=progress.steps + 1)
        target, cell = int(self._known(progress, now)[at.TARGET]), self._cell_of(now)
        if action[0] == LOCALIZE:
            if self._chart.lanes[cell]:
                cause = "the solver chose to surface in a shipping lane"
                raise PlannerError(ErrorCode.NO_PROGRESS, cause)
            yield from self._helm.climb()
            yield from self._helm.await_fix()
            self._observation = np.array([1.0 + self._cell_of(self.reckoner.estimate())])
        else:
            target, cell = self.model.voyage.route.follow(target, cell)
            yield from self._helm.cruise(self._chart.centres[cell].tolist())
            self._progress = replace(progress, target=target, moves=progress.moves + 1)
            self._observation = np.zeros(1)

    def come_up(self, anywhere: bool = False) -> Iterator[Twist]:
        return self._ascent.come_up(anywhere)

    def after_failure(self, error: PlannerError) -> Iterator[Twist] | None:
        choice, helm = self.settings.on_abort, self._helm
        if helm.is_surfaced or not (choice != "hold" or helm.is_too_deep):
            return None
        return self._recover(choice)

    def _recover(self, choice: str) -> Iterator[Twist]:
        if self._helm.is_too_deep:
            yield from self._helm.climb(self.settings.depth)
        if choice != "hold":
            yield from self.come_up(choice == "surface-anywhere")

    def advisories(self) -> list[str]:
        found = budget_advisories(self.model) if self.model.epoch else []
        if self.reckoner.odometer.is_lost:
            found.append("its motion is not measured, as without bottom lock: it goes by commands")
        with contextlib.suppress(PlannerError):
            found += drift_advisories(self.settings, self.reckoner)
        return found

    def can_keep_budget(self, model: Model) -> bool:
        assert isinstance(model, SeaAuv)
        return not budget_advisories(model)

    def last_observation(self) -> Floats | None:
        return self._observation

    def risk(self, actions: Floats) -> float:
        return _share_failing(
            self.model, self.belief().thinned(_RISK_SAMPLES), actions[0], self.rng
        )

    def pose(self, belief: Particles) -> Pose:
        x, y, yaw = belief.states[0, [at.MEAN_X, at.MEAN_Y, at.YAW]].tolist()
        return x, y, yaw

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        """What is left of the route."""
        cells = self.model.voyage.route.cells[int(belief.states[0, at.TARGET]) :]
        return [(x, y, 0.0) for x, y in self._chart.centres[cells].tolist()]

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        """The route for a move, and a line upwards for a surfacing."""
        x, y, _ = self.pose(belief)
        upwards = np.array([(x, y, 0.0), (x, y, 2 * self._chart.cell)])
        onwards = np.array(self.path(belief, choices[0]))
        return [upwards if one[0, 0] == LOCALIZE else onwards for one in choices]

    def marks(self) -> list[Mark]:
        chart, lanes = self._chart, self._chart.lane_mask
        stops = Mark("goal", chart.centres[self._waypoints[self._passed :]], chart.cell / 2)
        if lanes is None:
            return [stops]
        return [stops, cells_mark("hazard", lanes, lanes.cells >= OCCUPIED // 2)]

    def shown_map(self) -> OccupancyGrid:
        return self._chart.obstacle_map


def _positions(wanted: list[int], cells: np.ndarray) -> list[int]:
    """Where the wanted cells come, in order. Empty unless they all do."""
    found = [0]
    for cell in wanted:
        later = np.flatnonzero(cells[found[-1] :] == cell)
        if not len(later):
            return []
        found.append(found[-1] + int(later[0]))
    return found[1:]


@kernel
def _share_failing(model: SeaAuv, states: Floats, action: Floats, rng: Rng) -> float:
    failures, observation = 0, np.zeros(1)
    for index in range(len(states)):
        model.step(states[index], action, rng, states[index], observation)
        failures += states[index, at.STATUS] > at.ARRIVED
    return failures / len(states)
