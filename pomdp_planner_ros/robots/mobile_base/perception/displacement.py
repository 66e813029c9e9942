"""Notices a base that has moved without its wheels, and finds where to if that is close by.

What comes or goes contradicts earlier scans in one way only: it stands in what was free, or beams
pass where it stood. When the base itself has moved, both happen at once.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import Pose, inverse, transformed
from ....jit.kernel import kernel, precompile
from .scan_matching import Match, match_scan
from .surroundings import Surroundings
from .sweep import TELLING_RETURNS, Sweep, thinned_returns

_USUAL_OVERLAP = 0.85  # from which a scan needs no second look
_SLIGHT, _GRAVE = 0.03, 0.08  # shares of a scan that clash: to search, and to disown the step
_PASSED = 0.15  # m beyond a point at which a beam must end
_STEP, _STEPS, _TURN_STEP, _TURN_STEPS = 0.1, 10, 0.025, 20  # m and rad, and steps to each side
_TRIED_RETURNS = 60
_FOUND_SPREAD = 0.1, 0.02  # m and rad


class View(NamedTuple):
    pose: Pose
    sweep: Sweep


def compile_displacement(surroundings: Surroundings) -> None:
    precompile(_best_shift, surroundings, np.zeros((1, 2)), np.zeros(3))


def checked(surroundings: Surroundings, last: View, sweep: Sweep, match: Match) -> Match | None:
    """The match; or a better one up to a metre off, if it clashes with the past; or else None."""
    if match.overlap >= _USUAL_OVERLAP or len(sweep.returns) < TELLING_RETURNS:
        return match
    steady = surroundings.steady_in_view()

    def clash_at(pose: Pose) -> float:
        passed = _count_passed(View(pose, sweep), steady) / max(len(steady), 3 * TELLING_RETURNS)
        intruding = _count_passed(last, transformed(pose, sweep.returns)) / len(sweep.returns)
        return min(passed, intruding)

    if (clash := clash_at(match.pose)) < _SLIGHT:
        return match
    tried = thinned_returns(sweep.returns, _TRIED_RETURNS)
    guess = _best_shift(surroundings, tried, np.array(match.pose, float))
    found = match_scan(surroundings, sweep.returns, guess, _FOUND_SPREAD)
    if found.overlap > match.overlap and clash_at(found.pose) < min(clash / 4, _SLIGHT):
        return found._replace(is_firm=False)  # such a step teaches nothing about the wheels
    return match if clash < _GRAVE else None


def _count_passed(view: View, points: Floats) -> int:
    """Those that the beams on both sides went past."""
    beams = view.sweep.beams_from((0.0, 0.0, 0.0))
    if not len(beams.ranges):
        return 0
    x, y = (transformed(inverse(view.pose), points) - beams.sensor).T
    after = np.searchsorted(beams.bearings, np.arctan2(y, x)) % len(beams.ranges)
    is_between = (beams.bearings[after] - beams.bearings[after - 1]) % math.tau <= beams.widest
    shortest = np.minimum(beams.ranges[after], beams.ranges[after - 1])
    return int((is_between & (shortest > np.hypot(x, y) + _PASSED)).sum())


@kernel
def _best_shift(surroundings: Surroundings, returns: Floats, pose: Floats) -> Pose:
    """From which most returns fall on something marked. Of equals, the nearest."""
    best, most = (pose[0], pose[1], pose[2]), -math.inf
    side = 2 * _STEPS + 1
    for turn in range(-_TURN_STEPS, _TURN_STEPS + 1):
        yaw, hits = pose[2] + turn * _TURN_STEP, np.zeros(side * side)
        cos, sin = math.cos(yaw), math.sin(yaw)
        for beam in range(len(returns)):
            x = pose[0] + cos * returns[beam, 0] - sin * returns[beam, 1] - _STEPS * _STEP
            y = pose[1] + sin * returns[beam, 0] + cos * returns[beam, 1] - _STEPS * _STEP
            for row in range(side):
                for column in range(side):
                    is_hit = surroundings.is_marked(x + column * _STEP, y + row * _STEP)
                    hits[row * side + column] += is_hit
        for shift in range(side * side):
            dx, dy = (shift % side - _STEPS) * _STEP, (shift // side - _STEPS) * _STEP
            score = hits[shift] - math.hypot(dx, dy) - abs(turn * _TURN_STEP)
            if score > most:
                best, most = (pose[0] + dx, pose[1] + dy, yaw), score
    return best
