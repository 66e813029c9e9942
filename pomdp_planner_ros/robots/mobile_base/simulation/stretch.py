"""A Stretch 3 in pybullet, among walls built from a map."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from ....core.rng import Rng
from ....formats.nav2_map import load_map
from ....geometry.bullet import Bullet
from ....geometry.grid import OCCUPIED, OccupancyGrid
from ....geometry.poses import Pose, compose
from ....nodes.simulation.twist_driver import TwistDriver
from .settings import SimulatorSettings
from .stretch_model import TRACK, WHEEL_JOINTS, WHEEL_RADIUS, write_driving_urdf
from .walls import wall_segments
from .wheel_odometry import WheelOdometry

STEP_SECONDS = 1 / 60
COMMAND_TIMEOUT = 0.5  # s for which the driver repeats the last twist
RANGE_MIN = 0.05
_SUBSTEPS = 2
_GRAVITY = 9.81
_WALL_HEIGHT = 1.6
_WALLS_PER_MESH = 2000  # pybullet limits the size of one mesh
_ACCELERATION = np.array([2.5, 3.2])  # m/s², rad/s²
_WHEEL_SPEED = 0.4  # m/s at the rim
_WHEEL_TORQUE = 10.0
_WHEEL_PLACES = ((0.0, TRACK / 2, 0.0), (0.0, -TRACK / 2, 0.0), (-0.245, 0.0, 0.0))  # and caster
_UNSEEN_GROUP = 64  # a collision group that the LiDAR sees through


@dataclass(frozen=True)
class Mount:
    """A sensor's frame in base_link."""

    position: Floats
    rotation: Rotation


class Stretch(TwistDriver):
    def __init__(self, grid: OccupancyGrid, settings: SimulatorSettings) -> None:
        super().__init__(2, STEP_SECONDS)
        start: Pose = (settings.start[0], settings.start[1], settings.start[2])
        self.collisions = 0  # separate occasions of touching a wall
        self.odometry = WheelOdometry(settings.odometry_noise, Rng(settings.seed))
        self.wheel_twist = np.zeros(2)  # speed and turn rate, by the encoders
        self._settings = settings
        self._keepout = load_map(settings.keepout) if settings.keepout else None
        self._noise = np.random.default_rng(settings.seed)
        self._ramped = np.zeros(2)
        self._wheel_angles = np.zeros(2)
        self._velocity, self._acceleration = np.zeros(3), np.zeros(3)
        self._touching = False
        self._bullet = Bullet()
        self._bullet.setGravity(0, 0, -_GRAVITY)
        self._bullet.setPhysicsEngineParameter(fixedTimeStep=STEP_SECONDS, numSubSteps=_SUBSTEPS)
        self._floor = self._bullet.createMultiBody(
            0, self._bullet.createCollisionShape(self._bullet.GEOM_PLANE)
        )
        self._bullet.changeDynamics(self._floor, -1, lateralFriction=1.0)
        self._load_robot(start, self._build_walls(grid))
        self.laser, self.imu = self._mount("joint_laser"), self._mount("joint_base_imu")
        cell = grid.cell_at(*start[:2])
        self._bullet.performCollisionDetection()
        if cell is None or grid.blocked[cell] or self._touches_wall():
            where = "({:g}, {:g}, {:g})".format(*start)
            raise InputError(ErrorCode.INVALID_START, f"the robot does not fit at start {where}")

    def _build_walls(self, grid: OccupancyGrid) -> list[int]:
        segments, bodies = wall_segments(grid), []
        for first in range(0, len(segments), _WALLS_PER_MESH):
            ends = segments[first : first + _WALLS_PER_MESH].reshape(-1, 2).tolist()
            vertices = [(x, y, z) for x, y in ends for z in (0.0, _WALL_HEIGHT)]
            corners = np.arange(0, len(vertices), 4)[:, None] + (0, 2, 1, 1, 2, 3)
            mesh = self._bullet.createCollisionShape(
                self._bullet.GEOM_MESH, vertices=vertices, indices=corners.ravel().tolist()
            )
            bodies.append(self._bullet.createMultiBody(0, mesh))
        return bodies

    def _load_robot(self, start: Pose, walls: list[int]) -> None:
        bullet = self._bullet
        with tempfile.TemporaryDirectory() as folder:
            write_driving_urdf(urdf := Path(folder, "stretch.urdf"))
            heading = bullet.getQuaternionFromEuler((0, 0, start[2]))
            self._robot = robot = bullet.loadURDF(str(urdf), (*start[:2], 0.0), heading)
        joints = range(bullet.getNumJoints(robot))
        self._joints = {bullet.getJointInfo(robot, joint)[1].decode(): joint for joint in joints}
        self._wheels = [self._joints[name] for name in WHEEL_JOINTS]
        self._mass_centre = np.array(bullet.getDynamicsInfo(robot, -1)[3])
        bullet.changeDynamics(robot, self._joints["caster_joint"], lateralFriction=0.0)
        # These two collision boxes enclose the point that the rays start from.
        for link in (-1, self._joints["joint_laser"]):
            bullet.setCollisionFilterGroupMask(robot, link, _UNSEEN_GROUP, -1)
        for link in (-1, *joints):
            if link in self._wheels:
                bullet.changeDynamics(robot, link, lateralFriction=1.5)
                # The spheres that stand in for the wheels bulge beyond the real ones.
                for wall in walls:
                    bullet.setCollisionFilterPair(robot, wall, link, -1, False)
            elif link != self._joints["caster_joint"]:
                bullet.setCollisionFilterPair(robot, self._floor, link, -1, False)

    def _mount(self, joint: str) -> Mount:
        position, rotation = self._base_frame()
        state = self._bullet.getLinkState(self._robot, self._joints[joint])
        offset = rotation.inv().apply(state[4] - position)
        return Mount(offset, rotation.inv() * Rotation.from_quat(state[5]))

    def _base_frame(self) -> tuple[Floats, Rotation]:
        centre, quaternion = self._bullet.getBasePositionAndOrientation(self._robot)
        rotation = Rotation.from_quat(quaternion)
        return centre - rotation.apply(self._mass_centre), rotation

    def step(self) -> None:
        if self.motion_command_age >= COMMAND_TIMEOUT:
            self._commanded = np.zeros(2)
        limit = _ACCELERATION * STEP_SECONDS
        self._ramped += (self._commanded - self._ramped).clip(-limit, limit)
        rims = self._ramped[0] + self._ramped[1] * TRACK / 2 * np.array([-1, 1])
        self._bullet.setJointMotorControlArray(
            self._robot,
            self._wheels,
            self._bullet.VELOCITY_CONTROL,
            targetVelocities=(rims.clip(-_WHEEL_SPEED, _WHEEL_SPEED) / WHEEL_RADIUS).tolist(),
            forces=[_WHEEL_TORQUE] * 2,
        )
        self._bullet.stepSimulation()
        self.steps += 1
        self._read_encoders()
        velocity = np.array(self._bullet.getBaseVelocity(self._robot)[0])
        self._velocity, self._acceleration = velocity, (velocity - self._velocity) / STEP_SECONDS
        was_touching, self._touching = self._touching, self._touches_wall() or self._has_fallen()
        self.collisions += self._touching and not was_touching

    def _read_encoders(self) -> None:
        angles = np.array(
            [state[0] for state in self._bullet.getJointStates(self._robot, self._wheels)]
        )
        left, right = (angles - self._wheel_angles) * WHEEL_RADIUS
        self._wheel_angles = angles
        distance, turn = float(left + right) / 2, float(right - left) / TRACK
        self.odometry.roll(distance, turn)
        self.wheel_twist = np.array([distance, turn]) / STEP_SECONDS

    def _touches_wall(self) -> bool:
        contacts = self._bullet.getContactPoints(self._robot)
        return any(contact[2] != self._floor and contact[8] <= 0 for contact in contacts)

    def _has_fallen(self) -> bool:
        if (mask := self._keepout) is None:
            return False
        pose = self.true_pose()
        cells = (mask.cell_at(*compose(pose, wheel)[:2]) for wheel in _WHEEL_PLACES)
        return any(cell is not None and mask.cells[cell] >= OCCUPIED // 2 for cell in cells)

    def true_pose(self) -> Pose:
        position, rotation = self._base_frame()
        ahead = rotation.apply((1, 0, 0))
        return float(position[0]), float(position[1]), math.atan2(ahead[1], ahead[0])

    def scan(self) -> Floats:
        """Ranges anticlockwise from -pi in the laser's frame. The mast blocks some of them."""
        beams, reach = self._settings.lidar_beams, self._settings.lidar_range
        angles = -math.pi + np.arange(beams) * math.tau / beams
        position, rotation = self._base_frame()
        rays = np.column_stack((np.cos(angles), np.sin(angles), np.zeros(beams)))
        rays = (rotation * self.laser.rotation).apply(rays)
        origin = position + rotation.apply(self.laser.position)
        starts, ends = [origin.tolist()] * beams, (origin + reach * rays).tolist()
        hits = self._bullet.rayTestBatch(starts, ends, collisionFilterMask=~_UNSEEN_GROUP)
        ranges = np.array([hit[2] * reach if hit[0] >= 0 else math.inf for hit in hits])
        return ranges + self._noise.normal(0.0, self._settings.lidar_noise, beams)

    def read_imu(self) -> tuple[Floats, Floats, Floats]:
        """Orientation (x, y, z, w), angular velocity and specific force, in the IMU's frame."""
        frame = self._base_frame()[1] * self.imu.rotation
        spin = self._bullet.getBaseVelocity(self._robot)[1]
        felt = frame.inv().apply([spin, self._acceleration + np.array([0, 0, _GRAVITY])])
        spin, force = felt + self._noise.normal(0.0, [[0.003], [0.03]], (2, 3))
        return frame.as_quat(), spin, force

    def close(self) -> None:
        self._bullet.disconnect()
