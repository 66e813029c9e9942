"""A gantry with a sprung wrist and a poor force sensor, which shares no code with the task.

It works in millimetres, and its plug points along the horizontal. Only `tip`, `force` and the
other truths are in the socket's frame: across, sideways, and out of the mouth.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

import numpy as np

from pomdp_planner_ros import JointMove, Joints, PlannerError, Wrench

NAMES = ("reach", "side", "lift")
TICK = 0.01  # s
_SENSOR_AXES = np.linalg.qr(np.array([[1.0, 2, 3], [-2, 1, 0.5], [0.3, -1, 2]]))[0]


def description(speed=1.0, carriage="0.04 0.04 0.04", tool="0.03 0.03 0.02"):
    """The tool's z is the base's x, its x is the base's -z, and its box ends at its origin."""
    joints = "".join(
        f"""<joint name="{name}" type="prismatic"><parent link="{parent}"/><child link="{child}"/>
        <axis xyz="{axis}"/><limit lower="-0.3" upper="0.3" velocity="{speed}"/></joint>"""
        for name, parent, child, axis in zip(
            NAMES, "abc", "bcd", ("1 0 0", "0 1 0", "0 0 1"), strict=True
        )
    )
    return f"""<robot name="gantry"><link name="a"/><link name="b"/><link name="c"/>
    <link name="d"><collision><geometry><box size="{carriage}"/></geometry></collision></link>
    <link name="tool"><collision><origin xyz="0 0 -0.01"/><geometry><box size="{tool}"/></geometry>
    </collision></link>{joints}<joint name="mount" type="fixed"><parent link="d"/>
    <child link="tool"/><origin xyz="0.1 0 0" rpy="0 {math.pi / 2} 0"/></joint></robot>"""


@dataclass
class Gantry:
    """A `Robot`. Without further words it has the wrist and the sensor of a usual real arm."""

    sense: object
    start: tuple  # of the plug's tip
    seed: int = 0
    plug: tuple = (16, 12)  # or one diameter
    housing: tuple = (50, 42)
    spare: float = 1.0
    depth: float = 16.0
    chamfer: float = 0.0  # of the mouth, which leads the plug in
    open_along: tuple = ()  # axes of a groove
    stiffness: tuple = (5, 5, 5)  # N/mm
    shortfall: float = 0.0
    sag: float = 0.0
    stalls: bool = False  # if so, it is the servos that give, and the joint states show it
    servo_delay: float = 0.0  # s
    servo_lag: float = 0.015  # s
    encoder_noise: float = 0.0
    joint_ticks: int = 1  # between two joint states
    rate: float = 100.0
    noise: float = 0.5
    offset: float = 8.0
    drift: float = 0.01  # N/s
    gradient: float = 0.005  # N/mm
    spike_chance: float = 0.002
    spike: float = 15.0
    latency: float = 0.075  # s
    smoothing: float = 0.0  # s, of the driver's filter
    stamps: str = "taken"  # or "arrival", or "none"
    tamper: object = None  # is given the gantry and a force, and returns another or None
    meddle: object = None  # is given the gantry at every tick

    def __post_init__(self):
        self.random = random.Random(self.seed)
        self.tip, self.carriage = list(self.start), list(self.start)
        self.seconds = self.force = self.peak = self._due = 0.0
        self.lowest, self.moves, self.joints_frozen = self.start[2], [], False
        self._ticks, self._orders, self._line = 0, deque(), (0.0, 1.0, self.start, self.start)
        self._late, self._filtered, self._told = deque(), None, None
        self._bias = np.array([self.random.gauss(0, 1) for _ in range(3)])
        self._bias /= np.linalg.norm(self._bias)

    def is_seated(self):
        x, y, z = self.tip
        return max(abs(x), abs(y)) <= self.spare and abs(z + self.depth) < 0.5

    def perform(self, command):
        if isinstance(command, JointMove):
            self.order(command.names, command.positions, command.seconds)
        for _ in range(max(1, math.ceil(command.seconds / TICK - 1e-6))):
            self.tick()

    def interruption(self) -> PlannerError | None:
        return None

    def halt(self):
        pass

    def order(self, names, positions, seconds):
        reach, side, lift = (1000 * positions[list(names).index(name)] for name in NAMES)
        goal = (self.start[0] - lift, self.start[1] - side, self.start[2] - reach - self.sag)
        self.moves.append((math.dist(goal, self.carriage), seconds))
        self._orders.append((self.seconds + self.servo_delay, seconds, goal))

    def tick(self):
        self._ticks += 1
        self.seconds = self._ticks * TICK
        if self.meddle:
            self.meddle(self)
        self._drive()
        push = self._bend()
        self.force = math.hypot(*push)
        self.peak, self.lowest = max(self.peak, self.force), min(self.lowest, self.tip[2])
        if self._ticks % self.joint_ticks == 0:
            self._tell_joints()
        while self._due <= self.seconds:
            self._due += 1 / self.rate
            self._late.append((self.seconds, self._sample(push)))
        while self._late and self._late[0][0] + self.latency <= self.seconds:
            taken, force = self._late.popleft()
            force = self.tamper(self, force) if self.tamper else force
            stamp = {"taken": taken, "arrival": self.seconds, "none": 0.0}[self.stamps]
            if force is not None:
                self.sense(Wrench(force, np.zeros(3), stamp))

    def _setpoint(self):
        begun, seconds, first, last = self._line
        share = min((self.seconds - begun) / seconds, 1.0)
        return [a + share * (b - a) for a, b in zip(first, last, strict=True)]

    def _drive(self):
        if self._orders and self._orders[0][0] < self.seconds:
            begun, seconds, goal = self._orders.popleft()
            self._line = (begun, seconds, self._setpoint(), goal)
        wanted = self._setpoint()
        if (miss := math.dist(wanted, self.carriage)) > self.shortfall:
            share = (1 - self.shortfall / miss) * (1 - math.exp(-TICK / self.servo_lag))
            for axis in range(3):
                self.carriage[axis] += share * (wanted[axis] - self.carriage[axis])

    def _bend(self):
        """The plug follows the carriage along each axis in turn, as far as it can."""
        if self.carriage[2] < 0 and max(map(abs, self.tip[:2])) < self.spare + self.chamfer:
            self.tip[:2] = np.clip(self.tip[:2], -self.spare, self.spare)
            self.tip[2] = min(self.tip[2], -0.001)
        for axis in range(3):
            free, trial = self.tip[axis], list(self.tip)
            trial[axis] = blocked = self.carriage[axis]
            if not self._is_solid(*trial):
                free = blocked
            while abs(blocked - free) > 0.001:
                trial[axis] = (free + blocked) / 2
                if self._is_solid(*trial):
                    blocked = trial[axis]
                else:
                    free = trial[axis]
            self.tip[axis] = free
        return [
            k * (a - b) for k, a, b in zip(self.stiffness, self.tip, self.carriage, strict=True)
        ]

    def _is_solid(self, x, y, z):
        if z >= 0 or not self.housing:
            return False
        radius = sum(one[0] / 2 for one in (self.plug, self.housing) if len(one) == 1)
        flat = [
            sum(one[i] / 2 for one in (self.plug, self.housing) if len(one) == 2) for i in (0, 1)
        ]
        beyond = math.hypot(max(abs(x) - flat[0], 0), max(abs(y) - flat[1], 0))
        if beyond > radius:
            return False
        x, y = (0 if axis in self.open_along else abs(one) for axis, one in enumerate((x, y)))
        off = math.hypot(x, y) if len(self.plug) == 1 else max(x, y)
        return off > self.spare or z < -self.depth

    def _tell_joints(self):
        if not self.joints_frozen:
            place = self.tip if self.stalls else self.carriage
            x, y, z = (
                (a - b + self.random.gauss(0, self.encoder_noise)) / 1000
                for a, b in zip(self.start, place, strict=True)
            )
            self._told = np.array([x, 0.01, z, y])
        stamp = 0.0 if self.stamps == "none" else self.seconds
        self.sense(Joints(("lift", "finger", "reach", "side"), self._told, stamp))

    def _sample(self, push):
        gauss = self.random.gauss
        force = _SENSOR_AXES @ [
            part + gauss(0, self.noise) + self.gradient * place
            for part, place in zip(push, self.carriage, strict=True)
        ]
        force += self._bias * (self.offset + self.drift * self.seconds)
        if self.smoothing and self._filtered is not None:
            force += math.exp(-1 / self.rate / self.smoothing) * (self._filtered - force)
        self._filtered = force.copy()
        if self.random.random() < self.spike_chance:
            force[self.random.randrange(3)] += self.random.choice((-1, 1)) * self.spike
        return force
