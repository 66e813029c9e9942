"""The plug and the socket as the planner has them: meshes in pybullet, rounded to its lattice."""

import numpy as np

from ....core.arrays import Floats, Integers
from ....geometry.bullet import Bullet
from .shapes import Outline, PartSettings, prism, socket_pieces

STEP = 0.002  # m between hypotheses, and in a move
_PLUG_LENGTH = 0.14  # m; only the part that can get beside the housing matters
_SCALE = 1000.0  # pybullet's margins suit metre-sized parts, so its world is in millimetres


def _between_steps(length: Floats | float) -> Floats:
    """The nearest odd millimetre, so that no lattice position grazes a face."""
    return STEP * (np.floor(np.asarray(length) / STEP + 1e-9) + 0.5)


def _rounded(sizes: PartSettings) -> tuple[Outline, Outline, float]:
    """The housing, the pocket and its depth. A round pocket is taken for a square one."""
    plug = sizes.plug.half
    pocket = plug + _between_steps(sizes.clearance)
    housing = _between_steps(plug + sizes.housing.half) - plug
    housing += STEP * np.ceil((pocket - housing) / STEP + 0.25).clip(min=0)  # a wall must be left
    if sizes.housing.is_round:
        housing[:] = housing.max()
    depth = STEP * round(sizes.pocket_depth / STEP)
    return Outline(housing, sizes.housing.is_round), Outline(pocket, False), depth


def signature(sizes: PartSettings) -> Integers:
    """Parts that have the same one are the same to the planner."""
    housing, pocket, depth = _rounded(sizes)
    lengths = np.array([*sizes.plug.half, *housing.half, *pocket.half, depth])
    return np.append(np.round(1e6 * lengths), [sizes.plug.is_round, housing.is_round]).astype(int)


class Parts:
    def __init__(self, sizes: PartSettings) -> None:
        self._bullet = Bullet()
        housing, pocket, depth = _rounded(sizes)
        self._plug = self._mesh(prism(sizes.plug.corners(), 0.0, _PLUG_LENGTH))
        pieces = [self._mesh(one) for one in socket_pieces(housing, pocket.sides(), depth)]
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

    def _mesh(self, vertices: Floats) -> int:
        scaled = (_SCALE * vertices).tolist()
        return self._bullet.createCollisionShape(self._bullet.GEOM_MESH, vertices=scaled)

    def gap(self, x: float, y: float, z: float, reach: float) -> float:
        """From the plug to the socket, up to `reach`. Below 0 if they overlap."""
        points = self._bullet.getClosestPoints(
            self._socket,
            -1,
            reach * _SCALE,
            collisionShapeB=self._plug,
            collisionShapePositionB=(x * _SCALE, y * _SCALE, z * _SCALE),
        )
        return min([point[8] for point in points]) / _SCALE if points else reach
