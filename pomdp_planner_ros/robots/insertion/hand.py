"""Puts the plug at a place, and knows by the joint states alone whether it got there."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...tasks.records import JointMove, Joints, Wait
from .acting import GLANCE, PATIENCE, Acting
from .planning.parts import STEP
from .planning.shapes import SOCKET_AXES
from .settings import InsertionSettings
from .workspace import Workspace

_ARRIVED, _COARSEST = 0.00004, 0.0005  # m, with exact encoders and with the worst
_SLACK = 0.00015  # m that will do, if a correction does no better
_STOPPED, _NEVER_STARTED = 0.14, 0.6  # s without motion
_MOST_LEAD, _MOST_TRIES = 0.0015, 15  # m by which servos may fall short, and commands for a place
_MOST_JOINT_STEP = 0.1  # rad; more than this for 2 mm means a singularity
_PEAK_SPEED = 2.0  # of a controller's spline from rest to rest, over its mean
_STUDY_GLANCES = 10


class Hand:
    """Places are those of the plug's tip from where it was anchored, in the socket's axes."""

    def __init__(self, settings: InsertionSettings, workspace: Workspace) -> None:
        self._settings, self._workspace, self._chain = settings, workspace, workspace.chain
        self._joints: Joints | None = None
        self._heard = 0
        self.frame: tuple[Floats, Floats] | None = None  # of places: its origin and axes
        self.goal: Floats = np.zeros(3)  # the place last asked for
        self._length = 0.0  # of the way there, which the arm may still be on
        self._misses: list[float] = []  # of the goal, that were corrected
        self.tolerance = _ARRIVED

    def sense(self, joints: Joints) -> None:
        angles = joints.of(self._chain.names)
        if angles is not None and np.isfinite(angles).all():
            self._joints = Joints(self._chain.names, angles, joints.seconds)
            self._heard += 1

    @property
    def joints(self) -> Joints:
        if self._joints is None:
            cause = f"no joint state has held all of {', '.join(self._chain.names)}"
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)
        return self._joints

    def await_joints(self) -> Acting[None]:
        """An old joint state may be from before someone else moved the arm."""
        heard = self._heard
        for _ in range(round(PATIENCE / GLANCE)):
            yield Wait(GLANCE)
            if self._heard > heard:
                return
        raise self._silence()

    def anchor(self) -> Acting[None]:
        """Where the arm rests becomes the origin of places."""
        seen = []
        for _ in range(_STUDY_GLANCES):
            yield from self.await_joints()
            seen.append(self.joints.positions)
        tips = np.array([self._tip(one) for one in seen])
        if (wander := float(np.ptp(tips, axis=0).max())) > _COARSEST:
            cause = f"the arm is not at rest: its joint states wander by {1000 * wander:.2g} mm"
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, cause)
        jitter = float(np.median(np.linalg.norm(np.diff(tips, axis=0), axis=1)))
        self.tolerance = max(_ARRIVED, 1.6 * jitter)
        self._angles = self._commanded = np.mean(seen, axis=0)  # those of `goal`, and those sent
        self._lead = np.zeros_like(self._angles)  # by which commands make up for the servos
        self.goal = np.zeros(3)
        self.frame = self._tip(self._angles), self._chain.pose(self._angles)[1] @ SOCKET_AXES

    def was_moved(self) -> bool:
        """By someone else, since the last command."""
        if self.frame is None:
            return True
        axes = self._chain.pose(self.joints.positions)[1] @ SOCKET_AXES
        is_near = math.dist(self.place(), self.goal) < 1.5 * STEP + self._length
        return not (is_near and np.allclose(axes, self.frame[1], atol=0.005))

    def place(self) -> Floats:
        """As measured."""
        assert self.frame is not None
        return (self._tip(self.joints.positions) - self.frame[0]) @ self.frame[1]

    def positions(self, places: Floats) -> Floats:
        """In the arm's frame. None, until there is an anchor."""
        frame = self.frame
        return np.zeros((0, 3)) if frame is None else frame[0] + places @ frame[1].T

    def retreat(self, place: Floats) -> Acting[None]:
        """To where the plug has been. Nothing is felt, so it only corrects an arm seen to move."""
        self._lead, before = np.zeros_like(self._lead), self.place()
        is_there = yield from self.aim(place, is_new=False)
        while not is_there and math.dist(before, self.place()) > 2 * self.tolerance:
            before = self.place()
            is_there = yield from self.correct(_MOST_LEAD)
        if math.dist(self.place(), place) > _COARSEST:
            raise self.astray()

    def aim(self, place: Floats, is_new: bool = True) -> Acting[bool]:
        """Whether the plug got there. If it stopped short, `correct` takes it on."""
        assert self.frame is not None
        turn, length = self.frame[1] @ SOCKET_AXES, math.dist(place, self.goal)
        position = self.positions(place) - self._settings.plug_length * turn[:, 2]
        angles = self._chain.reach(self._angles, position, turn)
        most = _MOST_JOINT_STEP * max(length / STEP, 1)
        if angles is None or np.abs(angles - self._angles).max() > most:
            cause = "the arm is at a joint limit or a singularity, and cannot take the next step"
            raise PlannerError(ErrorCode.GOAL_UNREACHABLE, cause)
        if is_new:
            self._workspace.check(angles)
        self._angles, self.goal, self._length, self._misses = angles, place, length, []
        return (yield from self._send(length))

    def correct(self, most: float) -> Acting[bool]:
        """Command as much further as the servos fell short, but at most so much."""
        way, short = self.goal - self.place(), self._angles - self.joints.positions
        miss, slack = math.hypot(*way), min(_SLACK, self._settings.clearance / 3)
        if miss < self.tolerance or (self._misses and miss < slack):
            return True
        lead = self._lead
        if self._misses and miss > self._misses[-1] / 2:
            # A dead band yields only along the lead, so a miss across it needs the lead turned.
            shift = self._shift_by(lead)
            lead = short * max(shift @ way / miss, math.hypot(*shift) / 2) / miss
        self._misses.append(miss)
        lead = lead + short * min(most / miss, 1)
        if math.hypot(*self._shift_by(lead)) > _MOST_LEAD or len(self._misses) > _MOST_TRIES:
            raise self.astray()
        self._lead = lead
        return (yield from self._send(miss))

    def astray(self) -> PlannerError:
        miss = 1000 * math.dist(self.place(), self.goal)
        cause = f"the arm does not follow its trajectory: its joint states are {miss:.2g} mm off"
        return PlannerError(ErrorCode.NO_PROGRESS, cause)

    def _shift_by(self, lead: Floats) -> Floats:
        assert self.frame is not None
        return (self._tip(self._angles + lead) - self._tip(self._angles)) @ self.frame[1]

    def _send(self, length: float) -> Acting[bool]:
        chain, before = self._chain, self.place()
        angles = (self._angles + self._lead).clip(*chain.limits.T)
        starts = (self._commanded, self.joints.positions)
        least = _PEAK_SPEED * max(chain.seconds_between(start, angles) for start in starts)
        self._commanded = angles
        seconds = max(self._settings.step_time * length / STEP, least, GLANCE)
        yield JointMove(chain.names, angles, seconds)
        return (yield from self._settle(before))

    def _settle(self, before: Floats) -> Acting[bool]:
        """Wait until the plug is at the goal, or has stopped elsewhere."""
        resting, rested, heard = before, 0.0, self._heard
        for _ in range(round(PATIENCE / GLANCE)):
            place = self.place()
            if math.dist(place, self.goal) < self.tolerance:
                return True
            if math.dist(place, resting) > self.tolerance:
                resting, rested, heard = place, 0.0, self._heard
            has_started = math.dist(place, before) > 2 * self.tolerance
            if rested >= (_STOPPED if has_started else _NEVER_STARTED) and self._heard > heard + 1:
                return False
            yield Wait(GLANCE)
            rested += GLANCE
        raise self._silence() if rested > 1 else self.astray()

    def _silence(self) -> PlannerError:
        names = ", ".join(self.joints.names)
        cause = f"no new joint state has held all of {names}"
        return PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)

    def _tip(self, angles: Floats) -> Floats:
        position, turn = self._chain.pose(angles)
        return position + self._settings.plug_length * turn[:, 2]
