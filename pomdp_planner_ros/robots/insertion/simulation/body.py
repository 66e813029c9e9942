"""An arm with motors, a sprung wrist and a plug, and a socket below it, in pybullet's dynamics."""

import math
import tempfile
from pathlib import Path

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....nodes.simulation.bullet_arm import BulletArm
from ....tasks.records import Reading, Wrench
from ..planning.model import middle_of_start
from ..planning.shapes import SOCKET_AXES, socket_pieces
from .sensor import SimulatedSensor
from .settings import ArmSimulatorSettings, true_socket
from .tooling import write_tooled_arm

_STARTS = {  # the flange faces down
    "kuka": (0.0, 0.5, 0.0, -1.4, 0.0, np.pi - 1.9, 0.0),
    "xarm6": (0.0, 0.0, -1.3, 0.0, 1.3, 0.0),
}
_SCALE = 100.0  # pybullet's margins suit metre-sized parts, so its world is in centimetres
_PHYSICS_RATE = 200.0  # Hz, at least
_SERVO_SECONDS = 0.012  # the time constant
_PRELOAD = 0.02  # N of the wrist's springs, which brings them all the way back
_STILL = 1e-4  # rad/s of the joints, and m/s of the plug
_DAMAGE = 50.0  # N


class ArmBody(BulletArm):
    """There is no gravity, as if the controller made up for it."""

    def __init__(self, settings: ArmSimulatorSettings, rng: Rng) -> None:
        self._settings, self.step_seconds = settings, 1 / settings.sensor_rate
        with tempfile.TemporaryDirectory() as folder:
            write_tooled_arm(settings, _SCALE, path := Path(folder, "arm.urdf"))
            super().__init__(str(path), np.array(_STARTS[settings.arm]))
        count = len(self.names)
        self._motors, self._springs = list(range(count)), list(range(count, count + 3))
        self.flange_name = self.bullet.getJointInfo(self.body, count - 1)[12].decode()
        self._set_up_physics()

        generator, sides = rng.generator(), np.array(settings.uncertainty)
        offset = settings.offset or generator.uniform(-sides / 2, sides / 2)
        self.plug = middle_of_start(settings) - offset  # its tip, in the socket's frame
        tip, turn = self._tip()
        self._axes = turn @ SOCKET_AXES
        self._mouth = tip - self._axes @ self.plug
        self._build_socket()
        self._held, self._slopes = self.angles, self._tip_slopes()
        self._sensor = SimulatedSensor(settings, generator)
        self._wrenches: list[Wrench] = []
        self.force = np.zeros(3)  # on the plug, in the flange's axes
        self.peak_force, self._is_crashing, self._is_at_rest = 0.0, False, False

    def _set_up_physics(self) -> None:
        bullet, body = self.bullet, self.body
        self._substeps = math.ceil(_PHYSICS_RATE * self.step_seconds - 1e-9)
        seconds = self.step_seconds / self._substeps
        bullet.setPhysicsEngineParameter(fixedTimeStep=seconds, contactERP=0.8, useSplitImpulse=0)
        self._gains = [1 - math.exp(-seconds / _SERVO_SECONDS)] * len(self._motors)
        self._torques = [_SCALE**2 * bullet.getJointInfo(body, one)[10] for one in self._motors]
        for link in (*self._motors, *self._springs):
            bullet.changeDynamics(body, link, linearDamping=0, angularDamping=0, jointDamping=0)
        bullet.changeDynamics(body, self._springs[-1], lateralFriction=1.0)  # the two multiply

    def _build_socket(self) -> None:
        settings, bullet = self._settings, self.bullet
        housing, hollow = true_socket(settings)
        if housing is None:
            return
        walls, depth = (hollow.sides(), settings.pocket_depth) if hollow else ([], 0.0)
        for piece in socket_pieces(housing, walls, depth):
            middle = piece.mean(axis=0)
            vertices = _SCALE * (piece - middle) @ self._axes.T
            shape = bullet.createCollisionShape(bullet.GEOM_MESH, vertices=vertices.tolist())
            position = _SCALE * (self._mouth + self._axes @ middle)
            solid = bullet.createMultiBody(0, shape, basePosition=position, useMaximalCoordinates=1)
            bullet.changeDynamics(solid, -1, lateralFriction=settings.friction)

    def _tip(self) -> tuple[Floats, Floats]:
        root, turn = self.link_pose(self._springs[-1])
        return root / _SCALE + self._settings.plug_length * turn[:, 2], turn

    def _tip_slopes(self) -> Floats:
        """[axis, joint]. Each joint turns about its link's z, and stays near where it starts."""
        tip, poses = self._tip()[0], map(self.link_pose, self._motors)
        return np.array([np.cross(turn[:, 2], tip - root / _SCALE) for root, turn in poses]).T

    def step(self) -> None:
        self.steps += 1
        # Most of a run is spent waiting for readings, with nothing to simulate.
        if not self._is_at_rest or self.seconds < self._path[0][-1] + self.step_seconds:
            self._move()
        self._wrenches = self._sensor.wrenches(self.seconds, self.force, self.plug)

    def _move(self) -> None:
        times, rows = self._path
        wanted = np.array([np.interp(self.seconds, times, column) for column in rows.T])
        miss = math.hypot(*self._slopes @ (wanted - self._held))
        if miss > (shortfall := self._settings.servo_shortfall):
            self._held = wanted - (wanted - self._held) * shortfall / miss
        self.bullet.setJointMotorControlArray(
            self.body,
            self._motors,
            self.bullet.POSITION_CONTROL,
            targetPositions=self._held.tolist(),
            positionGains=self._gains,
            forces=self._torques,
        )
        for _ in range(self._substeps):
            self._load_springs()
            self.bullet.stepSimulation()
            force, is_struck = self._contact()
            self.peak_force = max(self.peak_force, math.hypot(*force))
        states = self.bullet.getJointStates(self.body, self._motors)
        angles, (tip, turn) = np.array([state[0] for state in states]), self._tip()
        plug = (tip - self._mouth) @ self._axes
        motion = max(math.dist(angles, self.angles), math.dist(plug, self.plug))
        self._is_at_rest = motion < _STILL * self.step_seconds
        self.angles, self.plug, self.force = angles, plug, force @ turn
        is_crashing = is_struck or math.hypot(*force) > _DAMAGE
        self.collisions += is_crashing and not self._is_crashing
        self._is_crashing = is_crashing

    def _load_springs(self) -> None:
        """Each is a motor that may pull as hard as the spring would, which never rings."""
        states = self.bullet.getJointStates(self.body, self._springs)
        pulls = [self._settings.stiffness * abs(one[0]) + _SCALE * _PRELOAD for one in states]
        self.bullet.setJointMotorControlArray(
            self.body,
            self._springs,
            self.bullet.POSITION_CONTROL,
            targetPositions=[0.0] * 3,
            positionGains=[1.0] * 3,
            forces=pulls,
        )

    def _contact(self) -> tuple[Floats, bool]:
        """The force on the plug with its friction, and whether a link has struck the socket."""
        force, is_struck = np.zeros(3), False
        for point in self.bullet.getContactPoints(self.body):
            if point[9] > 0 and point[3] == self._springs[-1]:
                force += np.dot((point[9], point[10], point[12]), (point[7], point[11], point[13]))
            elif point[9] > 0:
                is_struck = True
        return force / _SCALE, is_struck

    def readings(self) -> list[Reading]:
        return [*super().readings(), *self._wrenches]
