"""Drives a differential-drive base to a goal on a map, from odometry and LiDAR."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator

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
from ...tasks.task import Forecast, Progress, Target, Task, TwistLimits
from .control.guard import BrakingGuard
from .control.pilot import CONTROL_PERIOD, Pilot
from .localisation.pose_tracker import PoseTracker, hypotheses_of
from .perception.obstacles import RETURNS_IN_THE_WAY, Obstacles, are_unmapped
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
_BLOCKED, _TRIES = 10.0, 3  # s, and decisions, without a move, after which it gives up
_PATIENCE = 300.0  # s that bring the goal no nearer; a look at a landmark may be a long detour
_WELL_WITHIN = 0.6  # share of the goal's tolerance at which the base stops
_OTHER_BRAKING = 1.4  # times that of the model, or a share of it, which calls for a new one


class NavigationTask(Task):
    settings_type = NavigationSettings
    model_type = Navigation
    scenario = f"{__package__}.simulation.scenario:TripScenario"
    streams = (Odometry, Scan)
    takes_target = True
    control_period, replan_period = CONTROL_PERIOD, 2.5
    model: Navigation

    def __init__(self, settings: NavigationSettings, rng: Rng, site: Site | None = None) -> None:
        super().__init__(settings, rng)
        self._surroundings = Surroundings(settings, site or load_site(settings))
        self.readings = (Odometry, Scan, PoseGuess, PoseEstimate, *self._surroundings.readings)
        self.twist_limits = TwistLimits(
            settings.max_speed, settings.max_turn_rate, *settings.acceleration
        )
        self.guard = self._braking_guard = guard = BrakingGuard(settings)
        self._pilot = Pilot(guard)
        self._tracker = PoseTracker(self.site, settings, rng.split(), guard.odometer)
        self.begin(Navigation(self.site, settings, None))
        self.is_begun = False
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
        believed = self._braking_guard.braking.acceleration
        settings = dataclasses.replace(self.settings, acceleration=believed)
        model = Navigation(site, settings, goal, hypotheses_of(belief))
        if np.isinf(rehearsal.costs_to_go(model, belief.thinned(_RISK_SAMPLES))).all():
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"no way at least {2 * site.least_clearance:.2f} m wide leads from the robot"
                f" to goal ({goal[0]:g}, {goal[1]:g})",
            )
        return model

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._planned_on, self._relocations = self.model.site, self._tracker.relocations
        self._obstacles = Obstacles()
        self._pilot.begin()
        self._least_cost, self._neared_at = math.inf, self._pilot.seconds

    def sense(self, reading: Reading) -> None:
        if self.guard is not self._braking_guard:  # a subclass has one of its own as well
            self._braking_guard.sense(reading)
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
            self._tracker.add_scan(self._braking_guard.odometer.placed(reading))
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

    def command(self, action: Floats) -> Iterator[Twist]:
        speed, turn_rate = self.model.drive.twists[int(action[0])].tolist()
        twist = Twist(speed, turn_rate, self.settings.twist_seconds)
        return self._pilot.drive(twist, lambda: self._way_left(speed))

    def rest(self) -> Iterator[Twist]:
        return self._pilot.rest()

    def _way_left(self, speed: float) -> float | None:
        """None once the base is well within the goal, or is within it and would drive out."""
        belief, tolerance = self._belief_of_mission(), self.settings.goal_tolerance
        away = self._sure_distance(belief)
        if away <= tolerance:
            x, y, yaw = belief.mean()[:3]
            ahead = (self.model.goal - (x, y)) @ (math.cos(yaw), math.sin(yaw))
            if away <= _WELL_WITHIN * tolerance or speed * ahead <= 0:
                return None
        return away - _WELL_WITHIN * tolerance

    def _sure_distance(self, belief: Particles) -> float:
        """Within which of the goal `goal_confidence` of the belief lies."""
        away = np.hypot(*(belief.states[:, :2] - self.model.goal).T)
        order = np.argsort(away)
        index = np.searchsorted(belief.weights[order].cumsum(), self.settings.goal_confidence)
        return float(away[order[min(index, len(order) - 1)]])

    def is_done(self) -> bool:
        if self._sure_distance(self._belief_of_mission()) <= self.settings.goal_tolerance:
            return True
        if self._pilot.seconds - self._neared_at > _PATIENCE:
            raise PlannerError(ErrorCode.NO_PROGRESS, f"the goal came no nearer in {_PATIENCE:g} s")
        return False

    def _belief_of_mission(self) -> Particles:
        belief = self.belief()
        if self._tracker.relocations != self._relocations:
            cause = "the robot was found elsewhere on the map: send the goal again"
            raise PlannerError(ErrorCode.BELIEF_LOST, cause)
        return belief

    def may_continue(self, actions: Floats, done: int) -> bool:
        """Twists run open loop, but what was sensed meanwhile can cut a macro-action short."""
        belief, pilot = self._belief_of_mission(), self._pilot
        has_new_site = self._surroundings.has_new_keepout or self._planned_on is not self.site
        if has_new_site or self._has_new_rivals(belief) or pilot.was_cut_short:
            return False
        objection = self._objection(belief, actions[done:], is_first=not done)
        if objection and pilot.stops >= _TRIES and pilot.seconds - pilot.moved_at > _BLOCKED:
            raise objection
        return objection is None

    def _objection(self, belief: Particles, ahead: Floats, is_first: bool) -> PlannerError | None:
        if self._braking_guard.is_blind:
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, "no recent scan has arrived")
        if self._meets_obstacle(belief, ahead):
            return PlannerError(ErrorCode.NO_PROGRESS, "the LiDAR sees an obstacle in the only way")
        risk = self._risk(self._moving(belief, _RISK_SAMPLES), ahead[: 1 if is_first else 2])
        if risk > (_RISK_TO_REFUSE if is_first else _RISK_TO_REPLAN):
            cause = "every move that the solver chooses risks a collision or a keep-out zone"
            return PlannerError(ErrorCode.NO_PROGRESS, cause)
        return None

    def _has_new_rivals(self, belief: Particles) -> bool:
        rivals = hypotheses_of(belief)
        return bool(rivals) and not self.model.doubt.holds_for(rivals)

    def _meets_obstacle(self, belief: Particles, ahead: Floats) -> bool:
        """The next twist asks the scan alone, so that holds even if map or belief is wrong."""
        model, guard, velocity = self.model, self._braking_guard, self._pilot.velocity
        drive, footprint, seen = model.drive, self.site.footprint, guard.seen_from_base()
        if self._pilot.stops and not guard.share_of(*drive.twists[int(ahead[0, 0])]):
            return True
        if rehearsal.would_hit(footprint, drive, velocity, ahead[:1], seen):
            return True
        soon = ahead[: math.ceil(_EARLY_WARNING / drive.stride)]
        return rehearsal.would_hit(footprint, drive, velocity, soon, self._unmapped(belief, seen))

    def _unmapped(self, belief: Particles, seen: Floats) -> Floats:
        """The returns that the model knows nothing of, if the belief can tell."""
        if (pose := _sure_pose(belief)) is None:
            return seen[:0]
        return seen[are_unmapped(self.model.site.field, transformed(pose, seen))]

    def revise(self) -> None:
        """Take in a new keep-out mask, new hypotheses, obstacles, and a base that brakes slowly."""
        if self._surroundings.has_new_keepout:
            self._refresh_site()
        before, belief = self.model, self.belief()
        goal = float(before.goal[0]), float(before.goal[1])
        if self._planned_on is not (site := self.site):
            self.model, self._planned_on = self._model_on(site, goal), site
        elif self._has_new_rivals(belief):
            self.model = self._model_on(before.site, goal)
        if self._pilot.stops:
            self._go_round_obstacles(belief, goal)
        self._note_progress(belief, is_new_route=self.model is not before)
        believed = self._braking_guard.braking.acceleration[0]
        if not 1 / _OTHER_BRAKING < believed / self.model.drive.acceleration < _OTHER_BRAKING:
            self.model = self._model_on(self.model.site, goal)

    def _go_round_obstacles(self, belief: Particles, goal: Point) -> None:
        seen, pose = self._braking_guard.seen_from_base(), _sure_pose(belief)
        reach = self.site.footprint.turning_radius + _EARLY_WARNING + 2 * self.model.drive.stride
        near = np.hypot(*self._unmapped(belief, seen).T) < reach
        if pose is not None and near.sum() >= RETURNS_IN_THE_WAY:
            self._obstacles.update(self.site.surfaces, pose, seen)
            closed = self.site.grid.under(self._obstacles.points)
            # If they leave no way, the base waits: they may be people.
            with contextlib.suppress(InputError):
                self.model = self._model_on(self.site.barring(closed), goal)

    def _note_progress(self, belief: Particles, is_new_route: bool) -> None:
        cost = float(np.median(rehearsal.costs_to_go(self.model, belief.thinned(_RISK_SAMPLES))))
        if cost < self._least_cost - 0.1 or is_new_route:
            self._least_cost, self._neared_at = cost, self._pilot.seconds

    def progress(self) -> Progress | None:
        if not np.isfinite(self.model.goal).all():
            return None
        route = rehearsal.route_from(self.model, self.pose(self.belief()))
        route.append((float(self.model.goal[0]), float(self.model.goal[1]), route[-1][2]))
        length = np.hypot(*np.diff(route, axis=0)[:, :2].T).sum()
        return Progress(route, float(length), 1)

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
        states[:, [SPEED, TURN_RATE]] = self._pilot.velocity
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
