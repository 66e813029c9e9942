"""A Stretch 3 in pybullet, among walls built from a map."""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....core.arrays import Floats
from ....geometry.bullet import Bullet
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose
from .body import ACCELERATION, GRAVITY, STEP_SECONDS, WHEEL_SPEED, Mount, StretchBody
from .settings import SimulatorSettings
from .stretch_model import TRACK, WHEEL_JOINTS, WHEEL_RADIUS, write_driving_urdf
from .walls import wall_segments

_SUBSTEPS = 2
_WALL_HEIGHT = 1.6
_WALLS_PER_MESH = 2000  # pybullet limits the size of one mesh
_WHEEL_TORQUE = 10.0
_UNSEEN_GROUP = 64  # a collision group that the LiDAR sees through


class Stretch(StretchBody):
    def __init__(self, grid: OccupancyGrid, settings: SimulatorSettings) -> None:
        super().__init__(grid, settings)
        self._ramped = np.zeros(2)
        self._wheel_angles = np.zeros(2)
        self._velocity, self._acceleration = np.zeros(3), np.zeros(3)
        self._bullet = Bullet()
        self._bullet.setGravity(0, 0, -GRAVITY)
        self._bullet.setPhysicsEngineParameter(fixedTimeStep=STEP_SECONDS, numSubSteps=_SUBSTEPS)
        self._floor = self._bullet.createMultiBody(
            0, self._bullet.createCollisionShape(self._bullet.GEOM_PLANE)
        )
        self._bullet.changeDynamics(self._floor, -1, lateralFriction=1.0)
        self._load_robot(self._start, self._build_walls(grid))
        self.laser, self.imu = self._mount("joint_laser"), self._mount("joint_base_imu")
        self._bullet.performCollisionDetection()
        self._require_room(grid)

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

    def _roll(self) -> tuple[float, float]:
        limit = np.array(ACCELERATION) * STEP_SECONDS
        self._ramped += (self._commanded - self._ramped).clip(-limit, limit)
        rims = self._ramped[0] + self._ramped[1] * TRACK / 2 * np.array([-1, 1])
        self._bullet.setJointMotorControlArray(
            self._robot,
            self._wheels,
            self._bullet.VELOCITY_CONTROL,
            targetVelocities=(rims.clip(-WHEEL_SPEED, WHEEL_SPEED) / WHEEL_RADIUS).tolist(),
            forces=[_WHEEL_TORQUE] * 2,
        )
        self._bullet.stepSimulation()
        velocity = np.array(self._bullet.getBaseVelocity(self._robot)[0])
        self._velocity, self._acceleration = velocity, (velocity - self._velocity) / STEP_SECONDS
        angles = np.array(
            [state[0] for state in self._bullet.getJointStates(self._robot, self._wheels)]
        )
        left, right = (angles - self._wheel_angles) * WHEEL_RADIUS
        self._wheel_angles = angles
        return float(left + right) / 2, float(right - left) / TRACK

    def _touches_wall(self) -> bool:
        contacts = self._bullet.getContactPoints(self._robot)
        return any(contact[2] != self._floor and contact[8] <= 0 for contact in contacts)

    def true_pose(self) -> Pose:
        position, rotation = self._base_frame()
        ahead = rotation.apply((1, 0, 0))
        return float(position[0]), float(position[1]), math.atan2(ahead[1], ahead[0])

    def _ranges(self, angles: Floats) -> Floats:
        beams, reach = len(angles), self._settings.lidar_range
        position, rotation = self._base_frame()
        rays = np.column_stack((np.cos(angles), np.sin(angles), np.zeros(beams)))
        rays = (rotation * self.laser.rotation).apply(rays)
        origin = position + rotation.apply(self.laser.position)
        starts, ends = [origin.tolist()] * beams, (origin + reach * rays).tolist()
        hits = self._bullet.rayTestBatch(starts, ends, collisionFilterMask=~_UNSEEN_GROUP)
        return np.array([hit[2] * reach if hit[0] >= 0 else math.inf for hit in hits])

    def _motion(self) -> tuple[Rotation, Floats, Floats]:
        spin = np.array(self._bullet.getBaseVelocity(self._robot)[1])
        return self._base_frame()[1], spin, self._acceleration

    def close(self) -> None:
        self._bullet.disconnect()
