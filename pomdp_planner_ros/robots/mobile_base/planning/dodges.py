"""The reference policy among people: a swerve, a change of pace or a wait, and then the route.

It does not look at anyone. It only offers ways, for the search to choose from.
"""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.model import TO_GOAL
from ....core.rng import Rng
from ....geometry.poses import norm, wrapped
from ....jit.kernel import kernel
from ....jit.record import Record
from ....jit.vectors import copy_into
from .drive import CLOCK, RECKONED, STATE_SIZE, STOP, TURN_RATE, WAIT, YAW, Drive, X, Y
from .macro_actions import MacroActions

NO_COURSE = np.zeros((0, 3))
_TIME, _HEADING, _PACE = range(3)  # a course's columns: where each twist ends, and its speed's row
_PLAIN, _AS_BEFORE = 0.1, 0.45  # shares of the draws
_PACES = (1, 1, 1, 1, 1, 2, 2, 3, 0, 0, 4)  # rows of the drive's speeds
_SWERVE, _ANY_WAY, _VARIED = 0.6, 0.25, 0.25  # rad, a share of the swerves, and rad
_AIMED_AT, _THERE = 1.0, 0.3  # m along the route, and m from its end


class Dodges(Record):
    """`course` is that of the last plan, which is offered again with small changes."""

    def __init__(self, macro_actions: MacroActions, course: Floats) -> None:
        self.macro_actions, self.course, self.drive = macro_actions, course, macro_actions.drive
        self.state = np.zeros(STATE_SIZE)  # where the twists chosen so far lead

    def sample(self, state: Floats, rng: Rng, actions: Floats) -> int:
        copy_into(self.state, state)
        kind, count = rng.random(), 0
        if kind >= 1 - _AS_BEFORE and len(self.course):
            count = self.repeat(rng, actions[: 1 + rng.integers(len(actions))])
        if kind >= _PLAIN and (count == 0 or rng.random() < 0.3):
            for _ in range(1 + rng.integers(2)):
                count += self.swerve(rng, actions[count : count + 1 + rng.integers(5)])
        while count < len(actions):
            more = self.macro_actions.sample(self.state, TO_GOAL, rng, actions[count:], True)
            if actions[count, 0] == STOP or (more == 1 and actions[count, 0] == WAIT):
                return max(count, 1)
            copy_into(self.state, self.macro_actions.tracker.state)
            count += more
        return count

    def swerve(self, rng: Rng, actions: Floats) -> int:
        state, pace = self.state, _PACES[rng.integers(len(_PACES))]
        x, y, _ = self.macro_actions.route.follow(state[X], state[Y], _AIMED_AT)
        onwards = math.atan2(y - state[Y], x - state[X])
        if norm(x - state[X], y - state[Y]) < _THERE or self.drive.speeds[pace] < 0:
            onwards = state[YAW]
        is_any_way = rng.random() < _ANY_WAY
        heading = rng.uniform(0.0, math.tau) if is_any_way else rng.normal(onwards, _SWERVE)
        for step in range(len(actions)):
            actions[step, 0] = self.steer(pace, heading - state[YAW])
        return len(actions)

    def repeat(self, rng: Rng, actions: Floats) -> int:
        state, course, seconds = self.state, self.course, self.drive.seconds
        veer = rng.normal(0.0, _VARIED) * (rng.random() < 0.6)
        changed = rng.integers(3 * len(actions))  # the twist that gets another pace, if any
        phase = rng.uniform(0.1, 0.9)  # or a change of pace would be put off for ever
        for step in range(len(actions)):
            row, end = 1, state[CLOCK] + seconds
            while row < len(course) and course[row, _TIME] < state[CLOCK] + phase * seconds:
                row += 1
            if row == len(course):
                return step
            pace = _PACES[rng.integers(len(_PACES))] if step == changed else int(course[row, _PACE])
            row += row + 1 < len(course) and course[row, _TIME] < end
            before, after = course[row - 1], course[row]
            done = min((end - before[_TIME]) / (after[_TIME] - before[_TIME]), 1.0)
            heading = before[_HEADING] + done * (after[_HEADING] - before[_HEADING])
            actions[step, 0] = self.steer(pace, heading + veer - state[RECKONED + YAW])
        return len(actions)

    def steer(self, pace: int, turn: float) -> int:
        """Take the twist of this pace that comes nearest to so much of a turn."""
        drive, turning, best, least = self.drive, self.state[TURN_RATE], 0, math.inf
        for column in range(len(drive.turn_rates)):
            rate = drive.turn_rates[column]
            angle, reached = drive.turned(turning, rate)
            overshoot = reached * abs(reached) / (4 * drive.turn_acceleration)
            error = abs(wrapped(turn) - angle - overshoot)
            if error < least:
                best, least = column, error
        twist = pace * len(drive.turn_rates) + best
        twist = WAIT if drive.speeds[pace] == 0 and best == 0 else twist
        self.macro_actions.tracker.apply(self.state, twist)
        return twist


@kernel
def course_of(drive: Drive, state: Floats, actions: Floats) -> Floats:
    """A row for the start, and one for the end of each twist. `state` is moved along."""
    course = np.zeros((len(actions) + 1, 3))
    for row in range(len(course)):
        if row:
            twist = int(actions[row - 1, 0])
            drive.advance(state, drive.twists[twist, 0], drive.twists[twist, 1], drive.seconds)
            course[row, _PACE] = twist % WAIT // len(drive.turn_rates)
        course[row, _TIME], course[row, _HEADING] = state[CLOCK], state[RECKONED + YAW]
    return course
