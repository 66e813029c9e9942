"""Drives a differential-drive base to a goal, from odometry and LiDAR, with a map or without."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from ...core.arrays import Floats
from ...core.budget import Budget
from ...core.errors import ErrorCode, InputError, PlannerError
from ...core.model import Model
from ...core.particles import Particles
from ...core.planner import CostReport
from ...core.rng import Rng
from ...geometry.grid import OccupancyGrid
from ...geometry.poses import Pose
from ...tasks.marks import Mark
from ...tasks.records import (
    Goal,
    Heading,
    KeepOut,
    Map,
    Odometry,
    PoseEstimate,
    PoseGuess,
    Reading,
    Scan,
    SpeedLimit,
    SpeedMask,
    Twist,
)
from ...tasks.task import Forecast, Progress, Target, Task, TwistLimits
from .control.arrival import Arrival
from .control.darts import Darts
from .control.explorer import Explorer
from .control.guard import BrakingGuard
from .control.lookout import Lookout
from .control.patience import Patience
from .control.pilot import CONTROL_PERIOD, Pilot
from .errands import BaseErrands
from .intake import Intake
from .localisation.doubt import Unplaced
from .localisation.pose_tracker import PoseTracker
from .marks import marks_of
from .planning import rehearsal
from .planning.crowd import Crowd, near_movers
from .planning.dodges import course_of
from .planning.drift import Drift
from .planning.drive import CLOCK, RECKONED, SPEED, STOP, TURN_RATE, Drive
from .planning.journey import Journey, Scene
from .planning.maps import Maps
from .planning.model import Navigation, aimless
from .planning.site import Site
from .planning.states import pose_of
from .settings import NavigationSettings

_FORECAST_SAMPLES = 300
_STUCK, _TRIES = 10.0, 3  # s, and decisions, without a move, after which it gives up
_BLIND_TRIES = 80
_BRIEF, _CROWD_SIMULATIONS = 0.03, 1200  # s; a longer search makes it slower, and no safer
_LONGEST_PLAN = 2.5, 0.7  # s and m that are driven on one decision, where all is as mapped
_STAND_OFF = 0.8  # m before a way that is shut
_UNSETTLED = 1.0  # m of deviation


class NavigationTask(Task):
    settings_type = NavigationSettings
    model_type = Navigation
    scenario = f"{__package__}.simulation.scenario:TripScenario"
    streams = (Odometry, Scan)
    takes_target = takes_risk_budget = keeps_risk_budget = True
    control_period, replan_period = CONTROL_PERIOD, _LONGEST_PLAN[0]
    model: Navigation
    _explorer: Explorer

    def __init__(self, settings: NavigationSettings, rng: Rng, site: Site | None = None) -> None:
        super().__init__(settings, rng)
        self._maps = maps = Maps(settings, site)
        sensors = Odometry, Scan, Heading
        self.readings = (*sensors, PoseGuess, PoseEstimate, SpeedLimit, SpeedMask)
        self.readings += maps.readings
        self.twist_limits = TwistLimits(
            settings.max_speed, settings.max_turn_rate, *settings.acceleration
        )
        self.guard = self._braking_guard = guard = BrakingGuard(settings)
        self.pilot = Pilot(guard)
        self._tracker = PoseTracker(self.site, settings, rng.split(), guard.odometer)
        self._intake = Intake(settings, maps, self._tracker, guard, self.pilot)
        self.errands = BaseErrands(
            settings, self._tracker, self.pilot, self._intake.newest_site, self._journey_for
        )
        self._lookout, self._darts = Lookout(guard, self.pilot, self.rng), Darts()
        self.begin(aimless(self.site, settings))
        self.is_begun = False
        if Map not in maps.awaited:
            self._intake.start()
        rehearsal.compile_rehearsal(self.model, rng)
        Drift(self.site, settings)  # compiled now, as a mask may come at any time

    @property
    def site(self) -> Site:
        """As mapped. A model's route also knows the obstacles that the LiDAR has seen."""
        return self._maps.site

    def model_for(self, target: Target | None, risk: float | None = None) -> Model:
        return self._first_model(Goal(target=target, risk=risk))

    def model_for_goal(self, goal: Goal) -> Model:
        if goal.yaw is None and not goal.via:
            return super().model_for_goal(goal)  # through a subclass's own `model_for`, if any
        return self._first_model(goal)

    def _journey_for(self, goal: Goal) -> Journey:
        target, yaw = goal.target or self.settings.goal, goal.yaw
        if target is None:
            raise InputError(ErrorCode.INVALID_GOAL, "no target is given, and no problem.goal")
        if goal.target is None and yaw is None and len(target) == 3:
            yaw = target[2]
        yaw = None if self.settings.yaw_tolerance >= math.pi else yaw
        stops = [(one[0], one[1]) for one in (*goal.via, target)]
        return Journey(self._intake.with_true_range, stops, yaw, goal.risk or self.settings.risk)

    def _first_model(self, goal: Goal) -> Navigation:
        journey = self._journey_for(goal)
        try:
            return self._model_on(journey, self.belief_for(self.model))
        except Unplaced:
            if not self._may_explore:
                raise
        self._intake.refresh_site()
        journey.check_stops(self.site)
        return aimless(self.site, self.settings, journey)

    @property
    def _may_explore(self) -> bool:
        settings = self.settings
        is_allowed = settings.search_distance > 0 and settings.relocalize and not settings.mapless
        return is_allowed and not self._braking_guard.is_blind

    def recover(self, error: PlannerError) -> Iterator[Twist] | None:
        return (
            self._find_itself(error) if isinstance(error, Unplaced) and self._may_explore else None
        )

    def _find_itself(self, error: PlannerError) -> Iterator[Twist]:
        self._darts = Darts()
        yield from self._explorer.find(lambda: self.site, error)
        self._relocations = self._tracker.relocations
        self._journey.note_relocation()
        self._patience = Patience(self.pilot.seconds)

    def _model_on(self, journey: Journey, belief: Particles) -> Navigation:
        if self.settings.mapless and journey.site is None:
            self._maps.cover([self.pose(belief)[:2], *journey.stops])
        self._intake.refresh_site()
        guard, settings = self._braking_guard, self._intake.with_true_range
        now: dict[str, Any] = {
            "acceleration": guard.braking.acceleration,
            "max_speed": self._top_speed,
        }
        drive = Drive(dataclasses.replace(settings, **now), guard.deceleration()[0])
        if (self.pilot.stops or (self._darts.is_on and self.pilot.is_held)) and not guard.is_blind:
            drive.refused[:] = [not guard.share_of(*twist) for twist in drive.twists.tolist()]
            drive.refused_at[:] = belief.states[0, RECKONED:CLOCK]
        here, footprint = belief.states[0, RECKONED:], self.site.footprint
        crowd = Crowd(*self._movers(), here, drive, footprint, settings.macro_length)
        scene = Scene(self._tracker.obstacles, crowd, self._darts.course)
        return journey.model(self.site, drive, belief, scene, self.pilot.seconds)

    def _movers(self) -> tuple[Floats, float]:
        return self._tracker.movers

    def _has_company(self, belief: Particles) -> bool:
        here, steps = belief.states[0, RECKONED:], self.settings.macro_length
        return len(near_movers(self._movers()[0], here, self.model.drive, steps)) > 0

    @property
    def _top_speed(self) -> float:
        return min(self.settings.max_speed, self._braking_guard.top_speed)

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._journey: Journey = self.model.journey or Journey(
            self.settings, [(math.nan,) * 2], None
        )
        self._arrival = Arrival(self.settings, self._journey.stops[-1], self._journey.yaw)
        self._patience, self._relocations = Patience(self.pilot.seconds), self._tracker.relocations
        self._is_waiting, self._decided_at = False, self.pilot.seconds
        self._explorer = Explorer(self._intake.with_true_range, self._tracker, self.pilot)
        self.pilot.begin()

    def sense(self, reading: Reading) -> None:
        if self.guard is not self._braking_guard:  # a subclass has one of its own as well
            self._braking_guard.sense(reading)
        self._intake.sense(reading)
        self.collapses = self._tracker.collapses

    def belief(self) -> Particles:
        self._maps.require_complete()
        belief, leader = self._tracker.belief(), self._tracker.leader
        return leader.narrowed(belief) if leader and self.model.journey else belief

    def belief_for(self, model: Model) -> Particles:
        belief, leader = self.belief(), self._tracker.leader
        return leader.narrowed(belief) if leader and not self.model.journey else belief

    def _belief_of_mission(self) -> Particles:
        belief = self.belief()
        if self._tracker.relocations != self._relocations:
            cause = "the robot was found elsewhere on the map: send the goal again"
            raise Unplaced(ErrorCode.BELIEF_LOST, cause)
        if self._tracker.doubt.may_be_elsewhere and self._may_explore:
            raise Unplaced(
                ErrorCode.NO_BELIEF, "too many places look alike: publish an initial pose"
            )
        return belief

    def command(self, action: Floats) -> Iterator[Twist]:
        drive = self.model.drive
        speed, turn_rate = drive.twists[int(action[0])].tolist()
        darts = self._darts
        twist = Twist(speed, turn_rate, darts.seconds if darts.is_on else drive.seconds)
        carry_out = self.pilot.dart if darts.is_on else self.pilot.drive
        return carry_out(twist, lambda: self._way_left(twist))

    def rest(self) -> Iterator[Twist]:
        self._darts.note_rest()
        return self.pilot.rest()

    def _way_left(self, twist: Twist) -> float | None:
        belief = self._belief_of_mission()
        if self._journey.is_last_leg:
            return self._arrival.way_left(belief, twist)
        self._journey.note_passing([self.pose(belief)])
        return math.inf

    def is_done(self) -> bool:
        belief, is_at_rest = self._belief_of_mission(), self.pilot.stops > 0
        if self._journey.is_last_leg and self._arrival.is_reached(belief, is_at_rest):
            if self._tracker.doubt.is_strained:
                cause = "this should be the goal, but the scans contradict the map here"
                kind = Unplaced if self._tracker.doubt.has_rival else PlannerError
                raise kind(ErrorCode.BELIEF_LOST, cause)
            if (leader := self._tracker.leader) and leader.deviation > _UNSETTLED:
                cause = f"the other localiser is unsure of the goal by {leader.deviation:.1f} m"
                raise PlannerError(ErrorCode.BELIEF_LOST, cause)
            return True
        self._patience.require(self.pilot.seconds)
        return False

    def may_continue(self, actions: Floats, done: int) -> bool:
        """Twists run open loop, but what was sensed meanwhile can cut a macro-action short."""
        belief, pilot, journey = self._belief_of_mission(), self.pilot, self._journey
        if not done:
            self._decided_at, state = pilot.seconds, self._lookout.moving(belief, 1)[0]
            self._darts.note_plan(course_of(self.model.drive, state, actions))
        has_new_mask = (
            KeepOut in self._maps.news or self.site.keepout is not self.model.site.keepout
        )
        if has_new_mask or journey.has_new_rivals(belief) or pilot.was_cut_short:
            return False
        if self._is_waiting and not self._braking_guard.is_blind:
            pilot.moved_at = pilot.seconds  # waiting has a patience of its own
            return False
        objection = self._lookout.objection(self.model, belief, actions[done:], is_first=not done)
        is_stuck = pilot.stops >= _TRIES and pilot.seconds - pilot.moved_at > _STUCK
        # Without odometry the pilot's clock stands still.
        if objection and (
            is_stuck or (self._braking_guard.is_blind and pilot.stops > _BLIND_TRIES)
        ):
            raise objection
        return objection is None

    def revise(self) -> None:
        """Take in obstacles, a new map or mask, new hypotheses, and how the base now drives."""
        if (journey := self.model.journey) is None:
            return
        belief, seconds = self.belief(), self.pilot.seconds
        if journey.site is None:  # it has just found out where it is
            self.model, self._patience = self._model_on(journey, belief), Patience(seconds)
            return
        router = journey.router
        detours, has_new_leg, doubt = router.detours, journey.has_new_leg, self.model.doubt
        self.model = model = self._model_on(journey, belief)
        if (
            has_new_leg
            or journey.has_new_leg
            or journey.router is not router
            or model.doubt is not doubt
        ):
            self._patience = Patience(seconds)
        elif router.detours != detours:
            self._patience.note_detour()
        here, free = self.pose(belief)[:2], journey.router.blocked_after
        was_waiting, braking = self._is_waiting, self.pilot.velocity[0] ** 2 / model.drive.braking
        self._is_waiting = free is not None and free < _STAND_OFF + model.drive.stride + braking
        costs = model.route.cost(*here), journey.mapped.cost(*here)
        self._patience.note(seconds, *costs, was_waiting and self._is_waiting)
        if self._patience.takes_up_second_thoughts():
            self._tracker.reckoner.doubt_the_unseen()
        elif journey.router.is_detour:
            self._tracker.reckoner.hold()

    def forecast(self, actions: Floats, done: int, seconds: float) -> Forecast | None:
        model, belief, ahead = self.model, self.belief(), actions[done:]
        lead = max(1, math.ceil(seconds / model.drive.seconds - 1e-9))
        if ahead[0, 0] != STOP and self._has_company(belief):
            return self._dart(belief, int(ahead[0, 0]))
        if STOP in ahead[: lead + 1]:
            return None
        if not self._journey.is_last_leg:
            state = model.most_likely_state(belief)
            state[[SPEED, TURN_RATE]] = self.pilot.velocity
            self._journey.note_passing(rehearsal.poses_along(model.drive, state, ahead[:lead]))
        if len(ahead) > lead and not self._calls_for_a_decision(belief, ahead, lead):
            return None
        states = self._lookout.moving(belief, _FORECAST_SAMPLES)
        rehearsal.drive_all(model, states, ahead[:lead], self.rng)
        return Forecast(len(ahead[:lead]), Particles(states))

    def budget_for(self, allowed: Budget) -> Budget:
        if allowed.simulations or (allowed.seconds or 0) <= _BRIEF or self.model.crowd.is_empty:
            return allowed
        return Budget(allowed.seconds, _CROWD_SIMULATIONS)

    def _dart(self, belief: Particles, action: int) -> Forecast:
        drive, states = self.model.drive, self._lookout.moving(belief)
        (speed, turn_rate), self._darts.is_on = drive.twists[action].tolist(), True
        share = self._braking_guard.share_of(speed, turn_rate)
        rehearsal.coast_all(drive, states, share * speed, share * turn_rate, self._darts.seconds)
        forecast = Particles(states)
        self._journey.note_passing([self.pose(forecast)])
        return Forecast(1, forecast)

    def _calls_for_a_decision(self, belief: Particles, ahead: Floats, lead: int) -> bool:
        drive, journey = self.model.drive, self._journey
        age = self.pilot.seconds - self._decided_at + lead * drive.seconds
        if age * drive.top_speed >= _LONGEST_PLAN[1] or drive.top_speed != self._top_speed:
            return True
        if journey.has_new_leg or self._maps.news or self.site is not self.model.site:
            return True
        obstacles = self._tracker.obstacles
        return self._lookout.sees_trouble(self.model, belief, obstacles, ahead[: lead + 2])

    def risk(self, actions: Floats) -> float:
        """Or that of a fall on the route beyond it, if that is greater."""
        soon = self._lookout.risk(self.model, self.belief(), actions)
        return max(soon, self._journey.coast.risk)

    def risk_report(self, model: Model) -> CostReport | None:
        journey = model.journey if isinstance(model, Navigation) else None
        return journey.coast.report() if journey else None

    def progress(self) -> Progress | None:
        model, belief = self.model, self.belief()
        is_routed = model.journey and model.journey.site
        return model.journey.progress(model.route, self.pose(belief)) if is_routed else None

    def pose(self, belief: Particles) -> Pose:
        return pose_of(self.model.most_likely_state(belief))

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        state = self.model.most_likely_state(belief)
        return [pose_of(state), *rehearsal.poses_along(self.model.drive, state, actions)]

    def marks(self) -> list[Mark]:
        belief, stops = self._tracker.best_guess(), self._journey.stops[self._journey.passed :]
        where = None if belief is None else (self.pose(belief), belief)
        seen = self._tracker.obstacles, self._tracker.movers[0]
        return marks_of(self.site, where, *seen, stops, self.settings.goal_tolerance)

    def shown_map(self) -> OccupancyGrid | None:
        return None if self.settings.mapless or Map in self._maps.awaited else self.site.as_given
