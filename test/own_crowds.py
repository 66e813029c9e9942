"""People who walk as recorded or as told, and never react, and a Jackal's trips among them."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from own_jackal import Jackal
from own_places import hall
from support import shared_file

RADIUS, LEG_RADIUS, STRIDE, HIPS = 0.2, 0.06, 0.3, 0.1  # m
GRACE, DRIVING_IN = 1.5, 0.1  # s after someone appears from which a touch counts, and m/s
WITHIN, LONGEST, SPEED = 0.5, 90.0, 1.0
ROOM = 3.0  # m between a crowd and the walls


@dataclass
class Walkers:
    """Each of `walks` has rows of seconds, x, y."""

    walks: list

    def __post_init__(self):
        self.walks = [np.array(walk, float) for walk in self.walks]
        self.spans = np.reshape([walk[[0, -1], 0] for walk in self.walks], (-1, 2))

    def at(self, seconds):
        """Rows of x, y, vx, vy and the seconds since each appeared."""
        rows = []
        for one in np.flatnonzero((self.spans[:, 0] <= seconds) & (seconds < self.spans[:, 1])):
            walk = self.walks[one]
            row = walk[:, 0].searchsorted(seconds, "right")
            (t0, x0, y0), (t1, x1, y1) = walk[row - 1 : row + 1].tolist()
            vx, vy, gone = (x1 - x0) / (t1 - t0), (y1 - y0) / (t1 - t0), seconds - t0
            rows.append((x0 + gone * vx, y0 + gone * vy, vx, vy, seconds - walk[0, 0]))
        return np.reshape(rows, (-1, 5))

    def later(self, seconds):
        return Walkers([np.add(walk, (seconds, 0, 0)) for walk in self.walks])


def legs_of(people):
    speeds = np.hypot(*people[:, 2:4].T)[:, None]
    ahead = np.where(speeds > 0.05, people[:, 2:4] / np.maximum(speeds, 0.05), (1.0, 0.0))
    swing = STRIDE * np.minimum(speeds / 1.3, 1) * np.sin(0.9 * math.tau * people[:, 4:])
    apart = swing * ahead + HIPS * ahead[:, ::-1] * (-1, 1)
    return np.insert(np.vstack((people[:, :2] + apart, people[:, :2] - apart)), 2, LEG_RADIUS, 1)


class JackalAmongPeople(Jackal):
    """A touch of a person does not end its trip. With `legs`, the LiDAR sees only those."""

    def __init__(self, place, seed, walkers, legs=False):
        super().__init__(place.boxes, place.discs, place.start, place.flaws, seed, place.outline)
        self.walkers, self.legs = walkers, legs
        self.touched_at, self.has_driven_into, self.least_gap = None, False, math.inf

    def ranges(self):
        people, fixed = self.walkers.at(self.seconds), self.discs
        seen = legs_of(people) if self.legs else np.insert(people[:, :2], 2, RADIUS, axis=1)
        is_apart = np.hypot(*(seen[:, :2] - self.pose[:2]).T) > seen[:, 2]
        self.discs = np.vstack((fixed, seen[is_apart]))
        ranges, self.discs = super().ranges(), fixed
        return ranges

    def tick(self):
        super().tick()
        people = self.walkers.at(self.seconds)
        cos, sin = math.cos(self.pose[2]), math.sin(self.pose[2])
        offsets = (people[people[:, 4] >= GRACE, :2] - self.pose[:2]) @ ((cos, -sin), (sin, cos))
        nearest = offsets.clip(self.outline.min(axis=0), self.outline.max(axis=0))
        gaps = np.hypot(*(offsets - nearest).T) - RADIUS
        self.least_gap = min(self.least_gap, gaps.min(initial=math.inf))
        for ahead, left in offsets[gaps < 0]:
            self.touched_at = self.touched_at or self.seconds
            self.has_driven_into |= self.velocity[0] * ahead > DRIVING_IN * math.hypot(ahead, left)


def head_on(seed):
    """Someone walks down its line from 9 m off, at 0.8 to 1.6 m/s."""
    draws = np.random.default_rng([seed, 9])
    pace, y = draws.uniform(0.8, 1.6), 4 + draws.normal(0, 0.05)
    place = hall(14, 8, (2, 4, 0), (10, 4), settings={"max_speed": SPEED})
    return place, Walkers([[(0, 11, y), (10.5 / pace, 0.5, y)]])


@functools.cache
def recording(name):
    return np.loadtxt(shared_file(f"crowds/{name}.csv"), delimiter=",", skiprows=1)


def crossing(name, seed):
    """An empty room, and who is in it. Trips go along and across the flow, each way in turn."""
    rows, draws = recording(name).copy(), np.random.default_rng([seed, 5])
    rows[:, 2:] -= rows[:, 2:].min(axis=0) - ROOM
    rows[:, 0] -= draws.uniform(0, rows[:, 0].max() - 40)
    low, middle, high = np.percentile(rows[:, 2:], [2, 50, 98], axis=0)
    axis, ends = seed % 2, np.array([middle, middle])
    ends[:, axis] = (low[axis] - 1, high[axis] + 1)[:: 1 if seed % 4 < 2 else -1]
    yaw = math.atan2(*(ends[1] - ends[0])[::-1])
    size, settings = rows[:, 2:].max(axis=0) + ROOM, {"max_speed": SPEED}
    place = hall(*size.round(1), (*ends[0], yaw), tuple(ends[1]), settings=settings)
    walkers = Walkers([rows[rows[:, 1] == one][:, [0, 2, 3]] for one in np.unique(rows[:, 1])])
    return place, walkers
