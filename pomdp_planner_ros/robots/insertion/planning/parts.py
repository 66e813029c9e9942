"""The plug and the socket as meshes in pybullet.

The origin is the middle of the socket's mouth, and z points out of it. A plug's position is that
of the middle of its tip.
"""

import itertools

import numpy as np

from ....core.arrays import Floats
from ....geometry.bullet import Bullet

STEP = 0.002  # m between hypotheses, and in a move
# Half-sizes. Their sums are odd millimetres, so that no lattice position grazes a face.
PLUG, PLUG_LENGTH = (0.008, 0.006), 0.14
HOUSING, POCKET = (0.025, 0.021), (0.009, 0.007)
POCKET_DEPTH, _HOUSING_DEPTH = 0.016, 0.4
SOCKET_AXES = np.diag([1.0, -1.0, -1.0])  # in those of a tool whose z points at it
_SCALE = 1000.0  # pybullet's margins suit metre-sized parts, so its world is in millimetres

Box = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]


def socket_boxes() -> list[Box]:
    (x, y), (inner_x, inner_y), tall = HOUSING, POCKET, (-_HOUSING_DEPTH, 0.0)
    return [
        ((-x, -inner_x), (-y, y), tall),
        ((inner_x, x), (-y, y), tall),
        ((-x, x), (-y, -inner_y), tall),
        ((-x, x), (inner_y, y), tall),
        ((-x, x), (-y, y), (-_HOUSING_DEPTH, -POCKET_DEPTH)),
    ]


class Parts:
    def __init__(self) -> None:
        self._bullet = Bullet()
        self._plug = self._mesh(((-PLUG[0], PLUG[0]), (-PLUG[1], PLUG[1]), (0.0, PLUG_LENGTH)))
        pieces = [self._mesh(box) for box in socket_boxes()]
        zeros, count = [(0, 0, 0)] * len(pieces), len(pieces)
        self._socket = self._bullet.createMultiBody(
            linkMasses=[0] * count,
            linkCollisionShapeIndices=pieces,
            linkVisualShapeIndices=[-1] * count,
            linkPositions=zeros,
            linkOrientations=[(0, 0, 0, 1)] * count,
            linkInertialFramePositions=zeros,
            linkInertialFrameOrientations=[(0, 0, 0, 1)] * count,
            linkParentIndices=[0] * count,
            linkJointTypes=[self._bullet.JOINT_FIXED] * count,
            linkJointAxis=zeros,
        )

    def _mesh(self, box: Box) -> int:
        corners = _SCALE * np.array(list(itertools.product(*box)))
        return self._bullet.createCollisionShape(self._bullet.GEOM_MESH, vertices=corners.tolist())

    def _near(self, x: float, y: float, z: float, reach: float) -> tuple[tuple, ...]:
        return self._bullet.getClosestPoints(
            self._socket,
            -1,
            reach * _SCALE,
            collisionShapeB=self._plug,
            collisionShapePositionB=(x * _SCALE, y * _SCALE, z * _SCALE),
        )

    def gap(self, x: float, y: float, z: float, reach: float) -> float:
        """From the plug to the socket, up to `reach`. Below 0 if they overlap."""
        points = self._near(x, y, z, reach)
        return min([point[8] for point in points]) / _SCALE if points else reach

    def way_out(self, position: Floats) -> Floats:
        """The least moves that would free the plug from each piece, summed."""
        x, y, z = position
        moves = [np.multiply(point[7], point[8]) for point in self._near(x, y, z, 0.0)]
        return np.sum([np.zeros(3), *moves], axis=0) / _SCALE
