"""How well a pose explains a scan: by how near its end points fall to the surfaces on the map."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Mask
from ....geometry.distance_field import DistanceField
from ....geometry.poses import norm
from ....jit.kernel import kernel
from ....jit.record import Record
from ..planning.drive import YAW, X, Y
from ..planning.site import Site

FITTED_RETURNS = 60  # of a scan
_INDEPENDENT_BEAMS = 20.0  # what they are worth, since errors of the map affect neighbours alike
_STRAY = 0.05  # likelihood of a return that the map does not explain, against 1 for a perfect one
_EXPLAINED = 3.0  # blurs within which a return counts as a wall's
_MOST_UNCHARTED = 0.4  # share of a scan that may be left out, as it ends where the map does
_VOUCHING = 0.25  # share of a scan on firm walls, beside which the map's rim may well be open
# Mapping thickens a wall, so its true face lies between these many cells inside the mapped one.
_SHALLOW, _DEEP = 0.5, 1.5
_CROSSING_SLACK = 0.5  # m by which a beam may outrun the map's wall


class Verdict(NamedTuple):
    """Shares of a scan's returns. The rest fall short of the map, which clutter explains."""

    on_walls: float = 0.0
    crossing: float = 0.0  # their beams pass through a wall, which may have been taken away
    astray: float = 0.0  # those that cross one, and end on none
    uncharted: float = 0.0  # those that end where the map knows nothing
    outrun: float = 0.0  # those that end a little behind a wall, which no clutter explains
    dubious: float = 0.0  # those that pass a faint wall, unless firm ones vouch for the pose

    @property
    def fit(self) -> float:
        return self.on_walls - self.crossing

    @property
    def is_contradiction(self) -> bool:
        return self.astray >= max(0.2, 0.6 * self.on_walls)

    def strict(self) -> "Verdict":
        """With faint walls taken for walls."""
        crossing, astray = self.crossing + self.dubious, self.astray + self.dubious
        return self._replace(crossing=crossing, astray=astray, dubious=0.0)


class ScanFit(Record):
    """Returns are rows of x, y in the base's frame. `blur` is the deviation of a good one."""

    def __init__(self, site: Site, lidar_noise: float) -> None:
        self.walls, self.outline, self.floor = site.walls, site.outline, site.surfaces
        self.blur = math.hypot(2 * lidar_noise, self.walls.spacing)

    def verdict(self, pose: Floats, returns: Floats) -> Verdict:
        """Not compiled."""
        return Verdict(*self.shares(pose, returns).tolist())

    @kernel
    def shares(self, pose: Floats, returns: Floats) -> Floats:
        on_walls = on_firm = crossing = astray = uncharted = excused = outrun = dubious = 0
        for end in returns:
            x, y = _placed(pose, end)
            is_dubious = self.passes_faint_wall(pose, end)
            is_on_wall = not is_dubious and _is_near(self.outline, x, y, _EXPLAINED * self.blur)
            crosses = self.crosses(pose, end, _CROSSING_SLACK)
            on_walls += is_on_wall
            on_firm += _is_near(self.walls, x, y, _EXPLAINED * self.blur)
            crossing += crosses
            astray += crosses and not is_on_wall
            dubious += is_dubious and not crosses
            if not is_on_wall and (crosses or self.crosses(pose, end, 0.0)):
                outrun += not self.crosses(pose, end, 2 * _CROSSING_SLACK)
            elif not is_on_wall and self.floor.clearance(x, y) < self.blur:
                uncharted += 1
                excused += not is_dubious
        every = len(returns)
        dubious *= on_firm < _VOUCHING * every
        shares = np.array([on_walls, crossing, astray, uncharted, outrun, dubious]) / every
        shares[:3] /= 1 - min(excused / every, _MOST_UNCHARTED)
        return shares

    @kernel
    def are_clutter(self, pose: Floats, deviation: Floats, returns: Floats) -> Mask:
        """Which returns fall short of the map, under every pose that the deviation allows."""
        found = np.zeros(len(returns), np.bool_)
        for beam in range(len(returns)):
            x, y = _placed(pose, returns[beam])
            lever = norm(returns[beam, 0], returns[beam, 1])
            doubt = max(deviation[X], deviation[Y]) + lever * deviation[YAW]
            is_far = not _is_near(self.outline, x, y, 2 * self.blur + 3 * doubt)
            found[beam] = is_far and not self.crosses(pose, returns[beam], 0.0)
        return found

    @kernel
    def judge(self, poses: Floats, returns: Floats, blur: float, clutter: int) -> Floats:
        """Each pose's log-likelihood, of these returns and of so many more that are clutter.

        Poses are the inner loops, in single precision, so that the arithmetic is vectorised.
        """
        field, count = self.outline, len(poses)
        table = np.zeros((7, count), np.float32)
        columns, rows, cosines, sines = table[0], table[1], table[2], table[3]
        across, up, gaps = table[4], table[5], table[6]
        likelihoods = np.full(count, _STRAY**clutter)
        for index in range(count):
            x, y, yaw = poses[index, X], poses[index, Y], poses[index, YAW] - field.yaw
            columns[index], rows[index] = field.to_lattice(x, y)
            cosines[index], sines[index] = math.cos(yaw), math.sin(yaw)
            if field.clearance(x, y) <= 0:  # the base itself cannot be inside a wall
                likelihoods[index] *= _STRAY**10
        shallow, deep = np.float32(_SHALLOW * field.spacing), np.float32(_DEEP * field.spacing)
        zero, one, sharpness = np.float32(0), np.float32(1), np.float32(1 / (4 * blur * blur))
        for beam in range(len(returns)):
            ahead = np.float32(returns[beam, 0] / field.spacing)
            left = np.float32(returns[beam, 1] / field.spacing)
            for index in range(count):
                across[index] = columns[index] + cosines[index] * ahead - sines[index] * left
                up[index] = rows[index] + sines[index] * ahead + cosines[index] * left
            field.clearances(across, up, gaps)
            for index in range(count):
                miss = max(gaps[index] + shallow, zero) + min(gaps[index] + deep, zero)
                # Student's t with heavy tails: cheaper than a Gaussian, and it pulls from further.
                closeness = one / (one + sharpness * miss * miss)
                likelihoods[index] *= _STRAY + closeness * closeness
        return min(1.0, _INDEPENDENT_BEAMS / (len(returns) + clutter)) * np.log(likelihoods)

    @kernel
    def walls_missed(self, poses: Floats, clear: Floats) -> Floats:
        """For each pose, the share of the beams to these points that should have hit a wall."""
        shares = np.zeros(len(poses))
        for index in range(len(poses)):
            for end in clear:
                shares[index] += self.crosses(poses[index], end, 0.0)
        return shares / max(len(clear), 1)

    def objections(self, pose: Floats, returns: Floats) -> float:
        """The share of the beams that speak against taking up this pose. Clutter causes none."""
        count = 0
        for end in returns:
            count += self.crosses(pose, end, _CROSSING_SLACK) or self.passes_faint_wall(pose, end)
        return count / len(returns)

    def passes_faint_wall(self, pose: Floats, end: Floats) -> bool:
        """And ends on no firm one. There may be no wall, so that is no cause to leave a pose.

        Nor is it a fit: the rim of unknown space is so ragged that any scan meets it somewhere.
        """
        x, y = _placed(pose, end)
        if _is_near(self.walls, x, y, _EXPLAINED * self.blur):
            return False
        reach, angle = norm(end[0], end[1]) - _CROSSING_SLACK, math.atan2(y - pose[Y], x - pose[X])
        free = self.floor.cast_ray(pose[X], pose[Y], angle, reach)
        x, y = pose[X] + free * math.cos(angle), pose[Y] + free * math.sin(angle)
        return free < reach and self.outline.clearance(x, y) < self.walls.clearance(x, y)

    def crosses(self, pose: Floats, end: Floats, slack: float) -> bool:
        reach, angle = norm(end[0], end[1]) - slack, pose[YAW] + math.atan2(end[1], end[0])
        free = self.walls.cast_ray(pose[X], pose[Y], angle, reach)
        if free >= reach:
            return False
        # A ray also ends where it leaves the map.
        x, y = pose[X] + free * math.cos(angle), pose[Y] + free * math.sin(angle)
        column, row = self.walls.to_lattice(x, y)
        rows, columns = self.walls.jumps.shape
        return 1 < column < columns - 1 and 1 < row < rows - 1


@kernel
def _is_near(walls: DistanceField, x: float, y: float, reach: float) -> bool:
    return -reach - _DEEP * walls.spacing < walls.clearance(x, y) < reach


@kernel
def _placed(pose: Floats, point: Floats) -> tuple[float, float]:
    cos, sin = math.cos(pose[YAW]), math.sin(pose[YAW])
    return pose[X] + cos * point[0] - sin * point[1], pose[Y] + sin * point[0] + cos * point[1]
