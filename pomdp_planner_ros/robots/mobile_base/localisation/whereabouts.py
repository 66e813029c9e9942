"""Where a robot with no pose may safely drive, and where a scan would tell it most."""

import math

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats
from ....geometry.distance_field import DistanceField
from ....geometry.poses import Pose, compose
from ....jit.kernel import kernel, precompile
from ..perception.sweep import TELLING_RETURNS, Sweep, thinned_returns
from ..planning.site import Site
from .pose_search import rough_poses
from .scan_fit import ScanFit

_UNSEEN = 0.15  # m by which an obstacle must be nearer than any wall, to count as out of sight
_SLACK = 0.6  # m by which a beam may outrun a wall under a rough pose
_BEAMS, _MOST_CROSSING = 16, 0.25
_STEP, _ROOM, _ROOM_A_METRE = 0.1, 0.15, 0.08  # m
_TELLING_GAP = 0.4  # m between a beam's ranges under two poses


def compile_whereabouts(site: Site) -> None:
    precompile(_safe_metres, site.field, site.outline, np.zeros((1, 3)), 0.0, 0.0, 0.0)
    precompile(DistanceField.scan, site.surfaces, 0.0, 0.0, 0.0, 0.0, np.zeros(1))


def poses_near_hazards(fit: ScanFit, site: Site, sweep: Sweep, reach: float) -> Floats:
    """All that the scan leaves open, within so many metres of what a LiDAR cannot see."""
    room = site.field.distances
    has_edge = (
        (room > 0) & (room < 2 * site.field.spacing) & (site.outline.distances > room + _UNSEEN)
    )
    if not has_edge.any():
        return np.zeros((0, 3))
    returns = sweep.returns if len(sweep.returns) >= TELLING_RETURNS else sweep.returns[:0]
    is_near = ndimage.maximum_filter(has_edge, 2 * math.ceil(reach / site.field.spacing) + 1)
    poses = rough_poses(fit, returns, is_near & (room > site.footprint.half_width / 2))
    ends = thinned_returns(np.vstack((sweep.returns, sweep.clear)), _BEAMS)
    ends *= np.maximum(1 - _SLACK / np.hypot(*ends.T), 0.01)[:, None]
    return poses[fit.walls_missed(poses, ends) <= _MOST_CROSSING]


def safe_metres(site: Site, poses: Floats, turn: float, most: float) -> float:
    """How far the base may drive after this turn, whichever of the poses is its own."""
    width = site.footprint.turning_radius
    return _safe_metres(site.field, site.outline, poses, float(turn), float(most), width)


@kernel
def _safe_metres(
    field: DistanceField,
    walls: DistanceField,
    poses: Floats,
    turn: float,
    most: float,
    width: float,
) -> float:
    for pose in poses:
        cos, sin, along = math.cos(pose[2] + turn), math.sin(pose[2] + turn), 0.0
        before = field.clearance(pose[0], pose[1])
        while along < most:
            x, y = pose[0] + (along + _STEP) * cos, pose[1] + (along + _STEP) * sin
            room, seen = field.clearance(x, y), walls.clearance(x, y)
            if seen < _STEP:  # the LiDAR would show that wall, and the guard stop before it
                break
            is_close = room < min(width + _ROOM + _ROOM_A_METRE * along, before + _STEP / 2)
            if is_close and seen > max(room, 0.0) + _UNSEEN:
                most = along
            along, before = along + _STEP, room
    return most


def disagreement(site: Site, poses: list[Pose], step: Pose, sight: float) -> float:
    """The share of a scan on which the poses would differ after this step, on average."""
    if len(poses) < 2:
        return 0.0
    ranges = np.empty((len(poses), 2 * _BEAMS))
    for pose, row in zip(poses, ranges, strict=True):
        site.surfaces.scan(*compose(pose, step), sight, row)
    return float((np.abs(ranges[:, None] - ranges) > _TELLING_GAP).mean())
