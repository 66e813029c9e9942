"""A wheeled robot on a heightfield in pybullet, which tries to track motion primitives."""

import math

import numpy as np

from ...core.arrays import Floats
from ...geometry.bullet import Bullet, bundled
from ...geometry.poses import Pose, transformed, wrap_angle
from .primitives import PRIMITIVES

_SCALE = 0.5  # of Clearpath's Husky, which makes it half a metre long
_WHEELS = (2, 3, 4, 5)  # left, right, left, right
_WHEEL_RADIUS, _TRACK = 0.17775 * _SCALE, 0.5708 * _SCALE
_TORQUE = 15.0  # N m at each wheel
_SKID = 1.8  # how much harder than a two-wheeled base it must steer
_STEP_SECONDS, _SPEED = 1 / 60, 1.0  # s, m/s
_SETTLING_STEPS, _CATCH_UP_STEPS = 10, 15
_MOST_ERROR, _MOST_TURN_ERROR, _MOST_TILT = 0.2, 0.35, 0.45  # m, rad, rad


class Rover:
    """`heights[row, column]` are `spacing` apart, from the origin."""

    def __init__(self, heights: Floats, spacing: float, cell: float) -> None:
        self._bullet = bullet = Bullet()
        bullet.setGravity(0, 0, -9.81)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=_STEP_SECONDS, numSolverIterations=20, deterministicOverlappingPairs=1
        )
        rows, columns = heights.shape
        shape = bullet.createCollisionShape(
            bullet.GEOM_HEIGHTFIELD,
            meshScale=(spacing, spacing, 1),
            heightfieldData=heights.ravel().tolist(),
            numHeightfieldRows=columns,
            numHeightfieldColumns=rows,
        )
        middle = [spacing * (count - 1) / 2 for count in (columns, rows)]
        level = (heights.min() + heights.max()) / 2
        ground = bullet.createMultiBody(0, shape, basePosition=(*middle, level))
        bullet.changeDynamics(ground, -1, lateralFriction=0.8)
        self._body = bullet.load(bundled("husky/husky.urdf"), globalScaling=_SCALE)
        self._heights, self._spacing = heights, spacing
        stride = _SPEED * _STEP_SECONDS / cell
        self._paths = [one.poses(stride) * (cell, cell, 1) for one in PRIMITIVES]

    def can_track(self, start: Pose, action: int) -> bool:
        """Whether it stays near the primitive's path, and upright, to the end."""
        local = self._paths[action]
        path = np.column_stack([transformed(start, local[:, :2]), local[:, 2] + start[2]])
        path = np.vstack([path, *[path[-1]] * _CATCH_UP_STEPS])
        rates = np.diff(path, axis=0) / _STEP_SECONDS
        speeds = rates[:, 0] * np.cos(path[1:, 2]) + rates[:, 1] * np.sin(path[1:, 2])
        self._place(start)
        for goal_x, goal_y, goal_yaw, speed, turn_rate in np.column_stack(
            [path[:-1], speeds, rates[:, 2]]
        ).tolist():
            (x, y, _), turn = self._bullet.getBasePositionAndOrientation(self._body)
            roll, pitch, yaw = self._bullet.getEulerFromQuaternion(turn)
            dx, dy, off_course = goal_x - x, goal_y - y, wrap_angle(goal_yaw - yaw)
            if math.hypot(dx, dy) > _MOST_ERROR or math.hypot(roll, pitch) > _MOST_TILT:
                return False
            ahead, left = (
                dx * math.cos(yaw) + dy * math.sin(yaw),
                dy * math.cos(yaw) - dx * math.sin(yaw),
            )
            self._drive(speed + 4 * ahead, turn_rate + 8 * off_course + 15 * speed * left)
        return abs(off_course) <= _MOST_TURN_ERROR

    def _place(self, pose: Pose) -> None:
        bullet, body = self._bullet, self._body
        row, column = round(pose[1] / self._spacing), round(pose[0] / self._spacing)
        reach = round(0.2 / self._spacing)
        under = self._heights[row - reach : row + reach + 1, column - reach : column + reach + 1]
        # First into the air, so that no contact of the last rollout sways this one.
        for height in (100.0, under.max() + 0.01):
            turn = (0, 0, math.sin(pose[2] / 2), math.cos(pose[2] / 2))
            bullet.resetBasePositionAndOrientation(body, (*pose[:2], height), turn)
            bullet.performCollisionDetection()
        for wheel in _WHEELS:
            bullet.resetJointState(body, wheel, 0.0, 0.0)
        for _ in range(_SETTLING_STEPS):
            self._drive(0.0, 0.0)

    def _drive(self, speed: float, turn_rate: float) -> None:
        bullet, steer = self._bullet, _SKID * turn_rate * _TRACK / 2
        sides = [(speed - steer) / _WHEEL_RADIUS, (speed + steer) / _WHEEL_RADIUS]
        bullet.setJointMotorControlArray(
            self._body,
            _WHEELS,
            bullet.VELOCITY_CONTROL,
            targetVelocities=sides * 2,
            forces=[_TORQUE] * 4,
        )
        bullet.stepSimulation()
