"""A Jackal among segments and discs. It shares no code with the package's worlds or models."""

import math
from collections import deque
from dataclasses import dataclass

import numba
import numpy as np
from own_base import OwnRobot

from pomdp_planner_ros import ErrorCode, Heading, Odometry, PlannerError, Scan

TICK, BEAMS = 0.02, 540
ACCELERATION = np.array([2.5, 3.2])
JACKAL = {"footprint": (0.21, 0.21, 0.165), "max_speed": 0.5, "max_turn_rate": 1.57}
OUTLINE = ((0.21, 0.165), (-0.21, 0.165), (-0.21, -0.165), (0.21, -0.165))


def sides_of(box):
    x0, y0, x1, y1 = box
    return [(x0, y0, x1, y0), (x1, y0, x1, y1), (x1, y1, x0, y1), (x0, y1, x0, y0)]


@dataclass
class Flaws:
    sweep: float = math.tau  # the LiDAR's field of view
    reach: float = 12.0
    dropped: float = 0.0  # share of the beams that read +Inf
    latency: float = 0.04  # s from a twist to the wheels
    bias: float = 0.02  # deviation of odometry's scale, and of its veer in rad a metre
    has_imu: bool = False
    spin: int = 0  # 1 or -1 if beams are taken one by one since the last scan, in that order


class Jackal:
    """`boxes` are x0, y0, x1, y1, and `discs` x, y, radius. Both may change as it drives."""

    def __init__(self, boxes, discs, start, flaws, seed, outline=OUTLINE):
        self.boxes, self.discs, self.flaws = list(boxes), np.reshape(discs, (-1, 3)), flaws
        self.outline, self.draws = np.array(outline, float), np.random.default_rng([seed, 7])
        self.pose, self.odometry, self.velocity = np.array(start, float), np.zeros(3), np.zeros(2)
        self.scale, self.veer = self.draws.normal((1, 0), flaws.bias)
        self.seconds, self.has_touched, self.commands = 0.0, False, deque([(0.0, 0.0, 0.0)])
        self.angles = flaws.sweep * (np.arange(BEAMS) / BEAMS - 0.5)
        self.log = []  # seconds, x, y, yaw, speed, turn rate
        self._sides_of = None
        self.edges, self.has_fallen = np.zeros((0, 4)), False  # of pits, which no beam shows

    @property
    def segments(self):
        if self._sides_of != self.boxes:
            self._sides_of = list(self.boxes)
            self._sides = np.array([sides_of(box) for box in self.boxes], float).reshape(-1, 4)
        return self._sides

    def command(self, speed, turn_rate):
        self.commands.append((self.seconds + self.flaws.latency, speed, turn_rate))

    def tick(self):
        self.seconds += TICK
        while len(self.commands) > 1 and self.commands[1][0] < self.seconds - TICK / 2:
            self.commands.popleft()
        before, step = self.velocity, ACCELERATION * TICK
        self.velocity = before + np.clip(self.commands[0][1:] - before, -step, step)
        ahead, turn = (before + self.velocity) / 2 * TICK
        counted = self.scale * ahead, turn + self.veer * ahead
        for pose, (distance, angle) in ((self.pose, (ahead, turn)), (self.odometry, counted)):
            yaw = pose[2] + angle / 2
            pose += distance * math.cos(yaw), distance * math.sin(yaw), angle
        self.log.append((self.seconds, *self.pose, *self.velocity))
        self.has_fallen |= _touches(self.pose, self.outline, self.edges, self.discs[:0])
        self.has_touched |= _touches(self.pose, self.outline, self.segments, self.discs)
        self.has_touched |= self.has_fallen

    def _beam_poses(self):
        if not self.flaws.spin or len(self.log) < 6:
            return np.tile(self.pose, (BEAMS, 1))
        ticks, recent = np.linspace(0, 5, BEAMS)[:: self.flaws.spin], np.array(self.log[-6:])
        return np.column_stack([np.interp(ticks, range(6), axis) for axis in recent[:, 1:4].T])

    def ranges(self):
        hits = _cast(self._beam_poses(), self.angles, self.segments, self.discs)
        is_lost = (hits >= self.flaws.reach) | (self.draws.random(BEAMS) < self.flaws.dropped)
        return np.where(is_lost, np.inf, hits + self.draws.normal(0, 0.01, BEAMS))


class JackalRobot(OwnRobot):
    """It ends a mission that takes longer than `seconds`."""

    tick = TICK

    def __init__(self, sense, base, seconds=math.inf):
        self.limit = seconds
        super().__init__(sense, base)

    def report(self):
        base = self.base
        self.sense(Odometry(tuple(base.odometry), 0.0, base.seconds, tuple(base.velocity)))
        if base.flaws.has_imu:
            self.sense(Heading(base.pose[2] + 1.0 + base.draws.normal(0, 0.002)))
        if self.ticks % 5 == 0:
            first, second = base.angles[:2]
            geometry = first, second - first, 0.05, base.flaws.reach
            self.sense(Scan(base.ranges(), *geometry, np.eye(4), seconds=base.seconds))

    def interruption(self):
        is_late = self.base.seconds > self.limit
        return PlannerError(ErrorCode.TIMED_OUT, "the trip's time is up") if is_late else None


@numba.njit(cache=True)
def _cast(poses, angles, segments, discs):
    hits = np.full(len(angles), np.inf)
    for beam in range(len(angles)):
        pose = poses[beam]
        ux, uy = math.cos(pose[2] + angles[beam]), math.sin(pose[2] + angles[beam])
        for one in range(len(segments)):
            x, y = segments[one, 0] - pose[0], segments[one, 1] - pose[1]
            dx, dy = segments[one, 2] - segments[one, 0], segments[one, 3] - segments[one, 1]
            cross = ux * dy - uy * dx
            if cross and 0 <= (x * uy - y * ux) / cross <= 1 and (x * dy - y * dx) / cross > 0:
                hits[beam] = min(hits[beam], (x * dy - y * dx) / cross)
        for one in range(len(discs)):
            x, y = discs[one, 0] - pose[0], discs[one, 1] - pose[1]
            along, inside = x * ux + y * uy, discs[one, 2] ** 2 - (x * uy - y * ux) ** 2
            if along > 0 and inside >= 0:
                hits[beam] = min(hits[beam], along - math.sqrt(inside))
    return hits


@numba.njit(cache=True)
def _touches(pose, outline, segments, discs):
    """Whether a side of the outline crosses a segment, or comes within a disc."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    xs = pose[0] + cos * outline[:, 0] - sin * outline[:, 1]
    ys = pose[1] + sin * outline[:, 0] + cos * outline[:, 1]
    for corner in range(len(xs)):
        x0, y0 = xs[corner - 1], ys[corner - 1]
        ux, uy = xs[corner] - x0, ys[corner] - y0
        for one in range(len(segments)):
            x, y = segments[one, 0] - x0, segments[one, 1] - y0
            dx, dy = segments[one, 2] - segments[one, 0], segments[one, 3] - segments[one, 1]
            cross = ux * dy - uy * dx
            if cross and 0 <= (x * uy - y * ux) / cross <= 1 >= (x * dy - y * dx) / cross >= 0:
                return True
        for one in range(len(discs)):
            x, y = discs[one, 0] - x0, discs[one, 1] - y0
            share = min(max((x * ux + y * uy) / (ux * ux + uy * uy), 0.0), 1.0)
            if math.hypot(x - share * ux, y - share * uy) < discs[one, 2]:
                return True
    return False
