"""Drives a differential-drive base to a goal on a map, from odometry and LiDAR."""

import contextlib
import math

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...geometry.grid import OccupancyGrid
from ...geometry.poses import Pose, transformed
from ...tasks.marks import Mark, cells_mark
from ...tasks.records import KeepOut, Map, Odometry, PoseEstimate, PoseGuess, Reading, Scan, Twist
from ...tasks.task import Forecast, Target, Task, TwistLimits
from .localisation.pose_tracker import PoseTracker, hypotheses_of
from .perception.obstacles import Obstacles, are_unmapped
from .perception.surroundings import Surroundings, load_site
from .planning import rehearsal
from .planning.drive import SPEED, STOP, TURN_RATE
from .planning.model import Navigation
from .planning.site import Point, Site
from .settings import NavigationSettings

_RISK_SAMPLES, _FORECAST_SAMPLES = 100, 500
_RISK_TO_REPLAN = 0.05  # of the next twists, part-way through a macro-action
_RISK_TO_REFUSE = 0.25  # of a macro-action's first twist
_EARLY_WARNING = 0.6  # m before an unmapped obstacle at which to stop, with room to turn
_PLACED = 0.15  # m of deviation below which the belief can place an obstacle on the map
_REFUSALS = 20  # in a row, after which the way counts as blocked
_PATIENCE = 150  # decisions that bring the goal no nearer


class NavigationTask(Task):
    settings_type = NavigationSettings
    model_type = Navigation
    scenario = f"{__package__}.simulation.scenario:TripScenario"
    streams = (Odometry, Scan)
    takes_target = True
    model: Navigation

    def __init__(self, settings: NavigationSettings, rng: Rng, site: Site | None = None) -> None:
        super().__init__(settings, rng)
        self._surroundings = Surroundings(settings, site or load_site(settings))
        self.readings = (Odometry, Scan, PoseGuess, PoseEstimate, *self._surroundings.readings)
        self.twist_limits = TwistLimits(
            settings.max_speed, settings.max_turn_rate, *settings.acceleration
        )
        self._tracker = PoseTracker(self.site, settings, rng.split())
        self.begin(Navigation(self.site, settings, None))
        if Map not in self._surroundings.awaited:
            self._start()
        rehearsal.compile_rehearsal(self.model, rng)

    @property
    def site(self) -> Site:
        """As mapped. The model's own may also hold obstacles that were met on the way."""
        return self._surroundings.site

    def _start(self) -> None:
        if self.settings.start_poses:
            self._tracker.restart(self.settings.start_poses, self.settings.start_spread)

    def _refresh_site(self) -> None:
        if self._surroundings.refresh():
            self._tracker.use(self.site)

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        goal = self.settings.goal if target is None else target[:2]
        if goal is None:
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no problem.goal")
        self._surroundings.require_complete()
        self._refresh_site()
        return self._model_on(self.site, goal)

    def _model_on(self, site: Site, goal: Point) -> Navigation:
        belief = self.belief()
        model = Navigation(site, self.settings, goal, hypotheses_of(belief))
        if np.isinf(rehearsal.costs_to_go(model, belief.thinned(_RISK_SAMPLES))).all():
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"no way at least {2 * site.least_clearance:.2f} m wide leads from the robot"
                f" to goal ({goal[0]:g}, {goal[1]:g})",
            )
        return model

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._planned_on, self._relocations = self.site, self._tracker.relocations
        self._obstacles, self._is_obstructed = Obstacles(), False
        self._velocity = np.zeros(2)  # as last commanded
        self._least_cost, self._idle_decisions, self._refusals = math.inf, 0, 0

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Map | KeepOut):
            self._take_grid(reading)
        elif isinstance(reading, Odometry):
            self._tracker.add_odometry(reading)
        elif isinstance(reading, PoseEstimate):
            self._tracker.follow(reading)
        elif isinstance(reading, PoseGuess):
            if Map in self._surroundings.awaited:
                raise ValueError("no map has arrived yet")
            self._refresh_site()
            self._tracker.restart([reading.pose], reading.spread)
        elif isinstance(reading, Scan) and Map not in self._surroundings.awaited:
            self._tracker.add_scan(reading)
            self.collapses = self._tracker.collapses

    def _take_grid(self, reading: Map | KeepOut) -> None:
        self._surroundings.sense(reading)
        if type(reading) in self._surroundings.awaited:
            self._refresh_site()
            self._surroundings.awaited.remove(type(reading))
            if isinstance(reading, Map) and self._tracker.best_guess() is None:
                self._start()

    def belief(self) -> Particles:
        self._surroundings.require_complete()
        return self._tracker.belief()

    def command(self, action: Floats) -> Twist:
        self._velocity = self.model.drive.twists[int(action[0])]
        speed, turn_rate = self._velocity.tolist()
        return Twist(speed, turn_rate, self.settings.twist_seconds)

    def rest(self) -> Twist:
        braking = float((np.abs(self._velocity) / self.settings.acceleration).max())
        self._velocity = np.zeros(2)
        return Twist(0.0, 0.0, 0.1 + braking)

    def is_done(self) -> bool:
        belief, settings = self._belief_of_mission(), self.settings
        there = np.hypot(*(belief.states[:, :2] - self.model.goal).T) <= settings.goal_tolerance
        if belief.weights[there].sum() >= settings.goal_confidence:
            return True
        cost = float(np.median(rehearsal.costs_to_go(self.model, belief.thinned(_RISK_SAMPLES))))
        self._idle_decisions += 1
        if cost < self._least_cost - 0.1:
            self._least_cost, self._idle_decisions = cost, 0
        if self._idle_decisions > _PATIENCE:
            message = f"the goal came no nearer in {_PATIENCE} decisions"
            raise PlannerError(ErrorCode.NO_PROGRESS, message)
        return False

    def _belief_of_mission(self) -> Particles:
        belief = self.belief()
        if self._tracker.relocations != self._relocations:
            cause = "the robot was found elsewhere on the map: send the goal again"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        return belief

    def may_continue(self, actions: Floats, done: int) -> bool:
        """Twists run open loop, but what was sensed meanwhile can cut a macro-action short."""
        belief, ahead = self._belief_of_mission(), actions[done:]
        has_new_site = self._surroundings.has_new_keepout or self._planned_on is not self.site
        if has_new_site or self._has_new_rivals(belief):
            return False
        states = self._moving(belief, _RISK_SAMPLES)
        if self._meets_obstacle(belief, ahead):
            self._is_obstructed, cause = True, "the LiDAR sees an obstacle in the only way"
        elif self._risk(states, ahead[: 2 if done else 1]) > (
            _RISK_TO_REPLAN if done else _RISK_TO_REFUSE
        ):
            cause = "every move that the solver chooses risks a collision or a keep-out zone"
        else:
            self._refusals = 0
            return True
        self._refusals += 1
        if self._refusals >= _REFUSALS:
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)
        return False

    def _has_new_rivals(self, belief: Particles) -> bool:
        rivals = hypotheses_of(belief)
        return bool(rivals) and not self.model.doubt.holds_for(rivals)

    def _meets_obstacle(self, belief: Particles, ahead: Floats) -> bool:
        """The next twist asks the scan alone, so that holds even if map or belief is wrong."""
        drive, seen = self.model.drive, self._tracker.seen_from_base()
        if rehearsal.would_hit(self.site.footprint, drive, self._velocity, ahead[:1], seen):
            return True
        if (pose := _sure_pose(belief)) is None:
            return False
        unmapped = seen[are_unmapped(self.model.site.field, transformed(pose, seen))]
        soon = ahead[: math.ceil(_EARLY_WARNING / drive.stride)]
        return rehearsal.would_hit(self.site.footprint, drive, self._velocity, soon, unmapped)

    def revise(self) -> None:
        """Take in a new keep-out mask, new hypotheses, and obstacles that have stopped the base."""
        if self._surroundings.has_new_keepout:
            self._refresh_site()
        before, goal = self.model, (float(self.model.goal[0]), float(self.model.goal[1]))
        if self._planned_on is not self.site:
            self._planned_on, self.model = self.site, self._model_on(self.site, goal)
        elif self._has_new_rivals(self.belief()):
            self.model = self._model_on(self.model.site, goal)
        if self._is_obstructed and (pose := _sure_pose(self.belief())) is not None:
            self._obstacles.update(self.site.surfaces, pose, self._tracker.seen_from_base())
            closed = self.site.grid.under(self._obstacles.points)
            # If they leave no way, the base waits: they may be people.
            with contextlib.suppress(InputError):
                self.model = self._model_on(self.site.barring(closed), goal)
        self._is_obstructed = False
        if self.model is not before:
            self._least_cost = math.inf

    def forecast(self, actions: Floats, done: int, seconds: float) -> Forecast | None:
        lead = max(1, math.ceil(seconds / self.settings.twist_seconds))
        belief, ahead = self.belief(), actions[done:]
        if STOP in ahead:
            return None
        if len(ahead) > lead:
            # One that is about to be cut short had better end in time to plan the next.
            risk = self._risk(self._moving(belief, _RISK_SAMPLES), ahead[: lead + 2])
            if risk <= _RISK_TO_REPLAN:
                return None
        states = self._moving(belief, _FORECAST_SAMPLES)
        rehearsal.drive_all(self.model.drive, states, ahead[:lead], self.rng)
        return Forecast(len(ahead[:lead]), Particles(states))

    def _moving(self, belief: Particles, count: int) -> Floats:
        states = belief.thinned(count)
        states[:, [SPEED, TURN_RATE]] = self._velocity
        return states

    def risk(self, actions: Floats) -> float:
        return self._risk(self._moving(self.belief(), _RISK_SAMPLES), actions)

    def _risk(self, states: Floats, actions: Floats) -> float:
        return rehearsal.collision_chance(self.model, states, actions, self.rng)

    def pose(self, belief: Particles) -> Pose:
        return rehearsal.pose_of(self.model.most_likely_state(belief))

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        state = self.model.most_likely_state(belief)
        return [rehearsal.pose_of(state), *rehearsal.poses_along(self.model.drive, state, actions)]

    def marks(self) -> list[Mark]:
        site, goal = self.site, self.model.goal
        return [
            cells_mark("hazard", site.grid, site.forbidden),
            Mark("obstacle", self._obstacles.points, site.field.spacing),
            Mark("goal", goal[None][np.isfinite(goal[:1])], 2 * self.settings.goal_tolerance),
        ]

    def shown_map(self) -> OccupancyGrid | None:
        return None if Map in self._surroundings.awaited else self.site.grid


def _sure_pose(belief: Particles) -> Pose | None:
    return rehearsal.pose_of(belief.mean()) if belief.deviation()[:3].max() < _PLACED else None
