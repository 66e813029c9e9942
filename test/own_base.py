"""A user's own simulator of a base. It shares no code with the package's worlds or models."""

import math
from collections import deque

import numpy as np

from pomdp_planner_ros import ErrorCode, Odometry, PlannerError, Scan

FRONT, REAR, HALF_WIDTH, TRACK = 0.06, 0.29, 0.205, 0.315
TICK, BEAMS, REACH = 0.01, 360, 12.0
ANGLES = np.arange(BEAMS) * math.tau / BEAMS
# Each wheel ramps and is clamped by itself. The Stretch 2's figures are from stretch_body.
BRISK = {"acceleration": 1.0, "top_speed": 1.0, "latency": 0.1}
STRETCH_2 = {"acceleration": 0.12, "top_speed": 0.3, "latency": 0.05}
FAST = {"max_speed": 0.5, "acceleration": (1.0, 2.0)}  # the planner's settings for a brisk base
DOORS = (8, 5, [(3, 0, 3.15, 3.2), (3, 4.1, 3.15, 5), (5.5, 1.7, 5.65, 5), (5.5, 0, 5.65, 0.8)])
START = (1.0, 2.0, 0.0)


def walls_of(width, height, boxes=()):
    """Of a `support.room`, whose map ends where the walls begin."""
    frame = [(-1, -1, width + 1, 0), (-1, height, width + 1, height + 1)]
    return [*frame, (-1, 0, 0, height), (width, 0, width + 1, height), *boxes]


class Base:
    """Among boxes of x0, y0, x1, y1. Its odometry frame is where it started."""

    def __init__(self, boxes, start, acceleration, top_speed, latency, seed=0):
        self.boxes, self.pose, self.odometry = list(boxes), np.array(start, float), np.zeros(3)
        self.acceleration, self.top_speed, self.latency = acceleration, top_speed, latency
        self.seconds, self.travelled, self.has_touched = 0.0, 0.0, False
        self.rims, self.commands = np.zeros(2), deque([(0.0, 0.0, 0.0)])
        self.draws = np.random.default_rng(seed)
        self.log = []  # seconds, x, y, speed

    @property
    def velocity(self):
        return float(self.rims.mean()), float(self.rims[1] - self.rims[0]) / TRACK

    def command(self, speed, turn_rate):
        self.commands.append((self.seconds + self.latency, speed, turn_rate))

    def tick(self):
        self.seconds += TICK
        while len(self.commands) > 1 and self.commands[1][0] < self.seconds:
            self.commands.popleft()
        given, speed, turn_rate = self.commands[0]
        wanted = (speed + turn_rate * TRACK / 2 * np.array([-1, 1])) * (self.seconds - given < 0.6)
        step = self.acceleration * TICK
        self.rims += (wanted.clip(-self.top_speed, self.top_speed) - self.rims).clip(-step, step)
        speed, turn_rate = self.velocity
        for pose, scale in ((self.pose, 1.0), (self.odometry, 1.01)):
            ahead = scale * speed
            pose += TICK * np.array(
                [ahead * math.cos(pose[2]), ahead * math.sin(pose[2]), turn_rate]
            )
        self.travelled += abs(speed) * TICK
        self.log.append((self.seconds, *self.pose[:2], speed))
        self.has_touched |= self.touches()

    def touches(self):
        """By separating axes."""
        x, y, yaw = self.pose
        cos, sin, half = math.cos(yaw), math.sin(yaw), (FRONT + REAR) / 2
        x, y = x + (FRONT - half) * cos, y + (FRONT - half) * sin
        for x0, y0, x1, y1 in self.boxes:
            dx, dy, wide, tall = (x0 + x1) / 2 - x, (y0 + y1) / 2 - y, (x1 - x0) / 2, (y1 - y0) / 2
            if (
                abs(dx) < wide + half * abs(cos) + HALF_WIDTH * abs(sin)
                and abs(dy) < tall + half * abs(sin) + HALF_WIDTH * abs(cos)
                and abs(cos * dx + sin * dy) < half + wide * abs(cos) + tall * abs(sin)
                and abs(cos * dy - sin * dx) < HALF_WIDTH + wide * abs(sin) + tall * abs(cos)
            ):
                return True
        return False

    def ranges(self):
        boxes = np.reshape(self.boxes, (-1, 2, 2)) - self.pose[:2]
        rays = np.column_stack((np.cos(ANGLES + self.pose[2]), np.sin(ANGLES + self.pose[2])))
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = boxes[None] / rays[:, None, None]
        enters, leaves = crossings.min(axis=2).max(axis=2), crossings.max(axis=2).min(axis=2)
        hits = np.where((enters > 0) & (enters <= leaves), enters, np.inf).min(axis=1)
        return np.where(hits < REACH, hits + self.draws.normal(0, 0.01, BEAMS), np.inf)

    def drop_box(self, gap, half_width=0.2):
        """Dead ahead of a base that drives along x."""
        x, y = self.pose[0] + FRONT + gap, self.pose[1]
        self.boxes.append((x, y - half_width, x + 2 * half_width, y + half_width))


class OwnRobot:
    """The three methods of a `Robot`. `on_tick` may change the world, or redirect the mission."""

    tick = TICK

    def __init__(self, sense, base, stamps=True, velocity=True):
        self.sense, self.base, self.stamps, self.velocity = sense, base, stamps, velocity
        self.on_tick, self.has_lidar = lambda: None, True
        self.twists, self.seconds, self.ticks = [], 0.0, 0
        self.report()

    def report(self):
        base = self.base
        if self.ticks % 5 == 0:
            velocity = base.velocity if self.velocity else None
            self.sense(Odometry(tuple(base.odometry), 0.0, self.stamps * base.seconds, velocity))
        if self.ticks % 10 == 0 and self.has_lidar:
            self.sense(Scan(base.ranges(), 0.0, math.tau / BEAMS, 0.05, REACH, np.eye(4)))

    def perform(self, command):
        self.twists.append((self.base.seconds, command))
        self.base.command(command.speed, command.turn_rate)
        self.seconds += command.seconds
        while self.base.seconds < self.seconds - self.tick / 2:
            self.base.tick()
            self.ticks += 1
            if self.base.has_touched:
                raise PlannerError(ErrorCode.COLLISION, f"contact at {self.base.pose}")
            self.on_tick()
            self.report()

    def interruption(self):
        return None

    def halt(self):
        self.base.command(0.0, 0.0)
