"""Says for the doctor how one scan fits a map, and what would make it fit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, wrap_angle
from ....nodes.doctor.findings import Check, Finding
from ....tasks.records import Scan
from ..perception.sweep import TELLING_RETURNS, sweep_of, thinned_returns
from ..planning.site import Site
from ..settings import NavigationSettings
from .doubt import GOOD_FIT
from .pose_search import search_poses
from .scan_fit import FITTED_RETURNS, ScanFit

_CHECK = Check("fit")
_SETTINGS = ("footprint", "lidar_range", "lidar_noise")
_POOR_FIT, _CLEAR_GAIN = 0.5, 0.2  # shares of a scan
_SAME_SPOT, _OTHER_WAY = 0.5, 0.5  # m, and rad
_MIRROR = np.diag([1.0, -1.0, -1.0, 1.0])
_MAP_AGAIN = "See that this is the map of this floor, and map again if much has changed."


class _Place(NamedTuple):
    pose: Floats
    share: float  # of the scan that the map explains there
    lookalikes: int = 0

    def __str__(self) -> str:
        x, y, yaw = self.pose[0], self.pose[1], wrap_angle(self.pose[2])
        return f"{max(self.share, 0):.0%} of the scan at ({x:.2f}, {y:.2f}, {yaw:.2f})"


def judge_scan(
    scan: Scan, grid: OccupancyGrid, pose: Pose | None, problem: Mapping[str, Any]
) -> Finding:
    """`pose` is the base's by TF, if that has one."""
    try:
        used = {name: problem[name] for name in _SETTINGS if name in problem}
        settings = NavigationSettings.from_mapping(used, "problem.")
        site = Site(grid, settings)
    except InputError as error:
        return _CHECK.fault(f"The scan cannot be fitted: {error.message}.", "Mend that first.")
    returns, mirrored = (
        thinned_returns(sweep_of(one, settings, site.footprint).returns, FITTED_RETURNS)
        for one in (scan, replace(scan, mount=scan.mount @ _MIRROR))
    )
    if min(len(returns), len(mirrored)) < TELLING_RETURNS:
        return _CHECK.note(
            f"Only {len(returns)} returns are outside the footprint and in range, too few to fit.",
            "Try nearer to some walls, and check problem.footprint and problem.lidar_range.",
        )
    fit, given = ScanFit(site, settings.lidar_noise), None
    if pose is not None:
        given = _Place(np.array(pose), fit.verdict(np.array(pose), returns).fit)
        if given.share >= GOOD_FIT:
            return _CHECK.ok(f"The map explains {given}, where TF has the robot.")
    best, flipped = _best_place(fit, returns), _best_place(fit, mirrored)
    gain = _CLEAR_GAIN
    # Among many places some fit a mirror image too, but hardly just the one that TF gives.
    if given and (share := fit.verdict(given.pose, mirrored).fit) >= max(GOOD_FIT, best.share):
        flipped, gain = _Place(given.pose, share), 0.0
    if flipped.share >= max(GOOD_FIT, best.share + gain):
        return _CHECK.fault(
            f"The scan seems mirrored. Turned over, the map explains {flipped}.",
            "See whether the laser is upside down, and have TF or its driver say so, but not both.",
        )
    return _judge_search(best) if given is None else _judge_misfit(given, best)


def _best_place(fit: ScanFit, returns: Floats) -> _Place:
    if not len(poses := search_poses(fit, returns).poses):
        return _Place(np.zeros(3), 0.0)
    shares = np.array([fit.verdict(pose, returns).fit for pose in poses])
    others = np.count_nonzero(shares >= shares.max() - _CLEAR_GAIN / 2) - 1
    return _Place(poses[shares.argmax()], float(shares.max()), int(others))


def _judge_search(best: _Place) -> Finding:
    if best.share < _POOR_FIT:
        return _CHECK.fault(f"No place fits. At best the map explains {best}.", _MAP_AGAIN)
    if best.share < GOOD_FIT:
        return _CHECK.note(f"No place fits well. At best the map explains {best}.", _MAP_AGAIN)
    message = f"TF gives no pose, but the map explains {best}."
    if best.lookalikes:
        return _CHECK.note(f"{message} Other places fit too.", "Give the planner a start.")
    return _CHECK.ok(message)


def _judge_misfit(given: _Place, best: _Place) -> Finding:
    message = f"The map explains only {given}, where TF has the robot"
    if best.share < max(GOOD_FIT, given.share + _CLEAR_GAIN):
        say = _CHECK.fault if given.share < _POOR_FIT else _CHECK.note
        return say(f"{message}, and no place fits clearly better.", _MAP_AGAIN)
    remedy = "Give the right initial pose, as with RViz's 2D Pose Estimate."
    turn = wrap_angle(best.pose[2] - given.pose[2])
    if math.dist(best.pose[:2], given.pose[:2]) < _SAME_SPOT and abs(turn) > _OTHER_WAY:
        remedy += (
            f" If it was right, the laser's yaw in TF is {math.degrees(turn):.0f} degrees off."
        )
    return _CHECK.fault(f"{message}, but {best}.", remedy)
