"""What the simulated Stretch is, with or without physics."""

import importlib.util
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from ....core.rng import Rng
from ....formats.nav2_map import load_map
from ....geometry.grid import OCCUPIED, OccupancyGrid
from ....geometry.poses import Pose, compose
from ....nodes.simulation.twist_driver import TwistDriver
from .people import People
from .settings import SimulatorSettings
from .stretch_model import TRACK
from .wheel_odometry import WheelOdometry

STEP_SECONDS = 1 / 60
COMMAND_TIMEOUT = 0.5  # s for which the driver repeats the last twist
RANGE_MIN = 0.05
GRAVITY = 9.81
ACCELERATION = (2.5, 3.2)  # m/s², rad/s²
WHEEL_SPEED = 0.4  # m/s at the rim
# These measures are from Hello Robot's URDF, with the arm stowed.
LASER: Pose = (0.004, 0.0, math.pi)
CORNERS = np.array([[-0.287, -0.2], [0.058, 0.2]])
_WHEEL_PLACES = ((0.0, TRACK / 2, 0.0), (0.0, -TRACK / 2, 0.0), (-0.245, 0.0, 0.0))  # and caster


def best_body() -> str:
    """pybullet has no wheel for Python 3.12, and takes a quarter of an hour to compile."""
    is_installed = all(map(importlib.util.find_spec, ("pybullet", "stretch_urdf")))
    return "pybullet" if is_installed else "kinematic"


@dataclass(frozen=True)
class Mount:
    """A sensor's frame in base_link."""

    position: Floats
    rotation: Rotation


class StretchBody(TwistDriver, ABC):
    laser: Mount
    imu: Mount

    def __init__(self, grid: OccupancyGrid, settings: SimulatorSettings) -> None:
        super().__init__(2, STEP_SECONDS)
        self.collisions = 0  # separate occasions of touching a wall or a person
        self.odometry = WheelOdometry(settings.odometry_noise, Rng(settings.seed))
        self.wheel_twist = np.zeros(2)  # speed and turn rate, by the encoders
        self._settings = settings
        self._start: Pose = (settings.start[0], settings.start[1], settings.start[2])
        self._keepout = load_map(settings.keepout) if settings.keepout else None
        self._noise = np.random.default_rng(settings.seed)
        self._touching = False
        self.people = People(grid, settings.people, self._start, settings.seed)

    def step(self) -> None:
        if self.motion_command_age >= COMMAND_TIMEOUT:
            self._commanded = np.zeros(2)
        distance, turn = self._roll()
        self.steps += 1
        self.odometry.roll(distance, turn)
        self.wheel_twist = np.array([distance, turn]) / STEP_SECONDS
        self.people.walk(STEP_SECONDS, bool(self._commanded.any()))
        was_touching, self._touching = self._touching, self._touches_wall() or self._has_fallen()
        self._touching |= self.people.touch(self.true_pose(), CORNERS)
        self.collisions += self._touching and not was_touching

    def scan(self) -> Floats:
        """Ranges anticlockwise from -pi in the laser's frame. The mast blocks some of them."""
        beams = self._settings.lidar_beams
        angles = -math.pi + np.arange(beams) * math.tau / beams
        ranges = self.people.hide(compose(self.true_pose(), LASER), angles, self._ranges(angles))
        ranges[ranges > self._settings.lidar_range] = math.inf
        return ranges + self._noise.normal(0.0, self._settings.lidar_noise, beams)

    def read_imu(self) -> tuple[Floats, Floats, Floats]:
        """Orientation (x, y, z, w), angular velocity and specific force, in the IMU's frame."""
        rotation, spin, acceleration = self._motion()
        frame = rotation * self.imu.rotation
        felt = frame.inv().apply([spin, acceleration + np.array([0, 0, GRAVITY])])
        spin, force = felt + self._noise.normal(0.0, [[0.003], [0.03]], (2, 3))
        return frame.as_quat(), spin, force

    def close(self) -> None:
        pass

    def _require_room(self, grid: OccupancyGrid) -> None:
        cell = grid.cell_at(*self._start[:2])
        if cell is None or grid.blocked[cell] or self._touches_wall():
            where = "({:g}, {:g}, {:g})".format(*self._start)
            raise InputError(ErrorCode.INVALID_START, f"the robot does not fit at start {where}")

    def _has_fallen(self) -> bool:
        if (mask := self._keepout) is None:
            return False
        pose = self.true_pose()
        cells = (mask.cell_at(*compose(pose, wheel)[:2]) for wheel in _WHEEL_PLACES)
        return any(cell is not None and mask.cells[cell] >= OCCUPIED // 2 for cell in cells)

    @abstractmethod
    def true_pose(self) -> Pose: ...

    @abstractmethod
    def _roll(self) -> tuple[float, float]:
        """Take a step, and return the distance and the angle that the encoders count."""

    @abstractmethod
    def _touches_wall(self) -> bool: ...

    @abstractmethod
    def _ranges(self, angles: Floats) -> Floats: ...

    @abstractmethod
    def _motion(self) -> tuple[Rotation, Floats, Floats]:
        """The base's orientation, angular velocity and acceleration, in the map frame."""
