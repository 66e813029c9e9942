"""Takes an AUV along waypoints or to a target, surfacing for GPS as seldom as its budget allows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import ErrorCode, InputError, PlannerError, setting_error
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...geometry.grid import OCCUPIED, OccupancyGrid
from ...geometry.poses import Pose
from ...jit.kernel import kernel, precompile
from ...tasks.marks import Mark, cells_mark
from ...tasks.records import Fix, Heading, Odometry, PoseGuess, Reading, Twist
from ...tasks.task import Target, Task
from .fixes import FixScreen
from .helm import Helm
from .passage import load_passage
from .planning import voyage as at
from .planning.chart import Chart
from .planning.legs import join, waypoint_cells
from .planning.model import LOCALIZE, Auv
from .planning.route import NOWHERE, REACH
from .reckoner import Reckoner
from .settings import AuvSettings

_FIX_SECONDS = 5.0  # that a fix is expected to take
_LEAST_AFLOAT = 0.05  # share of the belief in open water
_RISK_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class _Progress:
    """Replaced whole, since the belief is also asked for from another thread."""

    model: Auv
    target: int
    place: int
    moves: int = 0
    steps: int = 0


class AuvTask(Task):
    settings_type = AuvSettings
    model_type = Auv
    scenario = f"{__package__}.simulation.world:AuvScenario"
    readings = (Odometry, Heading, Fix, PoseGuess)
    streams = (Odometry, Heading)
    takes_target = takes_risk_budget = True
    model: Auv

    def __init__(self, settings: AuvSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        self.passage = passage = load_passage(settings, settings.chart)
        self._chart = chart = passage.chart
        if passage.datum is None:
            raise setting_error("problem.datum must give the latitude and longitude of (0, 0)")
        self._reckoner = Reckoner(settings, FixScreen(chart, passage.datum, settings.gps_noise))
        self.trace_width = chart.cell / 20
        self._helm = Helm(settings, self._reckoner, chart.cell)
        self._draws = rng.generator().normal(size=(settings.particles, 4))
        self._waypoints = waypoint_cells(chart, passage.waypoints)
        self._passed = 0  # waypoints of an unfinished run, from which the next goal resumes
        join(chart, self._waypoints, True)
        # Until there is a goal, a route of one cell lets everything be compiled.
        self.begin(self._model([int(np.argmin(chart.blocked))], settings.risk))
        states = np.zeros((1, at.STATE_SIZE))
        precompile(_are_afloat, chart, states)
        precompile(_share_failing, self.model, states, states[0], rng)
        route = self.model.voyage.route
        route.follow(route.rejoin(0, int(route.cells[0])), int(route.cells[0]))

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        if target is not None:
            stops = waypoint_cells(self._chart, np.array([target[:2]]))
        elif not (stops := self._waypoints[self._passed :]):
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no waypoints")
        here = self._cell_of(self.belief().states[0])
        cells = join(self._chart, [here, *stops], True)
        return self._model(cells, self.settings.risk if risk is None else risk)

    def _model(self, cells: list[int], risk: float) -> Auv:
        settings, helm = self.settings, self._helm
        vehicle = at.Vehicle(
            senses_goal=False,
            gps_noise=settings.gps_noise,
            drift=settings.drift,
            current=settings.current,
            current_seconds=settings.current_seconds,
            pace=helm.pace,
            dive_seconds=helm.dive_seconds,
            surfacing_seconds=helm.dive_seconds + _FIX_SECONDS,
        )
        return Auv(self._chart, tuple(cells), vehicle, risk, settings.failure_penalty)

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._progress = _Progress(self.model, 0, self.model.start)
        self._observation: Floats | None = None
        self._passed_before = self._passed
        self._stops = _positions(self._waypoints[self._passed :], self.model.voyage.route.cells)

    def sense(self, reading: Reading) -> None:
        self._reckoner.sense(reading)
        self.collapses = self._reckoner.collapses

    def belief(self) -> Particles:
        return Particles(self._states(self._progress))

    def belief_for(self, model: Model) -> Particles:
        assert isinstance(model, Auv)
        return Particles(self._states(_Progress(model, 0, model.start)))

    def _states(self, progress: _Progress) -> Floats:
        """Draws from the filter, less those aground, since the vehicle is not."""
        now = self._reckoner.estimate()
        variances, axes = np.linalg.eigh(now.covariance)
        errors = self._draws @ (axes * np.sqrt(variances.clip(min=0.0))).T
        states = np.zeros((len(errors), at.STATE_SIZE))
        states[:, : at.YAW] = now.mean[:2] + errors[:, :2]
        states[:, at.CURRENT_X : at.MEAN_X] = errors[:, 2:]
        states = states[_are_afloat(self._chart, states)]
        x, y = now.mean[:2]
        if len(states) < _LEAST_AFLOAT * len(errors):
            cause = f"the vehicle seems to be at ({x:.0f}, {y:.0f}), which is not in open water"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        if self._chart.blocked[self._chart.cell_at(x, y)]:
            x, y = states[np.square(states[:, :2] - (x, y)).sum(axis=1).argmin(), :2]
        voyage, cell = progress.model.voyage, self._chart.cell_at(x, y)
        target, place = voyage.route.rejoin(progress.target, cell), progress.place
        if target == NOWHERE:
            target = progress.target
        elif now.is_fresh:
            place = voyage.place_of(target, cell)
        moves = 0 if now.is_fresh else progress.moves
        states[:, at.YAW] = now.yaw
        states[:, at.MEAN_X : at.STEPS + 1] = (
            x,
            y,
            target,
            place,
            moves,
            now.is_fresh,
            progress.steps,
        )
        return states

    def _cell_of(self, state: Floats) -> int:
        return self._chart.cell_at(state[at.MEAN_X], state[at.MEAN_Y])

    def _has_arrived(self, state: Floats) -> bool:
        route, place = self.model.voyage.route, (int(state[at.TARGET]), self._cell_of(state))
        return bool(state[at.FRESH]) and place == (route.last, route.cells[-1])

    def rest(self) -> None:
        """No command. After each move, it notes the waypoint from which a goal would resume."""
        if self._stops:
            state = self._states(self._progress)[0]
            passed = sum(stop <= state[at.TARGET] for stop in self._stops[:-1])
            self._passed = 0 if self._has_arrived(state) else self._passed_before + int(passed)

    def is_done(self) -> bool:
        state, route = self._states(self._progress)[0], self.model.voyage.route
        cell, target = self._cell_of(state), int(state[at.TARGET])
        if route.rejoin(target, cell) == NOWHERE:
            cause = f"the vehicle is over {REACH} cells from its route: send the goal again"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        done = self._has_arrived(state)
        if not done and self._progress.steps >= self.model.max_steps:
            cause = f"the goal was not reached in {self.model.max_steps} moves and surfacings"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        return done

    def command(self, action: Floats) -> Iterator[Twist]:
        progress = self._progress = replace(self._progress, steps=self._progress.steps + 1)
        state = self._states(progress)[0]
        target, cell = int(state[at.TARGET]), self._cell_of(state)
        if action[0] == LOCALIZE:
            if self._chart.lanes[cell]:
                cause = "the solver chose to surface in a shipping lane"
                raise PlannerError(ErrorCode.NO_PROGRESS, cause)
            yield from self._helm.surface()
            self._observation = np.array([1.0 + self._cell_of(self._states(progress)[0])])
        else:
            target, cell = self.model.voyage.route.follow(target, cell)
            yield from self._helm.cruise(self._chart.centres[cell])
            place, moves = int(state[at.PLACE]), int(state[at.MOVES]) + 1
            self._progress = replace(progress, target=target, place=place, moves=moves)
            self._observation = np.zeros(1)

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
def _are_afloat(chart: Chart, states: Floats) -> Mask:
    afloat = np.empty(len(states), np.bool_)
    for index in range(len(states)):
        afloat[index] = not chart.blocked[chart.cell_at(states[index, at.X], states[index, at.Y])]
    return afloat


@kernel
def _share_failing(model: Auv, states: Floats, action: Floats, rng: Rng) -> float:
    failures, observation = 0, np.zeros(1)
    for index in range(len(states)):
        model.step(states[index], action, rng, states[index], observation)
        failures += states[index, at.STATUS] > at.ARRIVED
    return failures / len(states)
