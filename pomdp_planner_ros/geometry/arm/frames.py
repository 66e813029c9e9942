"""Forward kinematics in lanes: a configuration to each."""

import numpy as np

from ...core.arrays import Floats
from ...jit.lanes import Lanes, Width, sine_and_cosine, store
from ...jit.record import Record
from .chain import Chain
from .convex import Triple, Vector

_ROWS = 12  # for a frame: three rows of a 4 x 4 matrix


class Frames(Record):
    """Those of a chain, for the configurations in `angles`."""

    def __init__(self, chain: Chain, width: Width) -> None:
        self.width, self.slides, self.tip_frame = width, chain.slides, chain.tip_frame
        self.parents, self.drivers = chain.parents, chain.drivers
        self.gains = chain.gains.astype(np.float32)
        self.offsets = np.array([*chain.offsets, chain.tip], np.float32)
        self.angles, self.rows = width.rows(len(chain.names)), width.rows(_ROWS * len(self.offsets))
        self.rows[:_ROWS] = np.eye(3, 4).reshape(-1, 1)

    def take(self, angles: Floats) -> None:
        """The same in every lane."""
        for joint in range(len(angles)):
            self.angles[joint] = angles[joint]

    def place(self) -> None:
        for move in range(len(self.slides)):
            angle = self.width.load(self.angles, self.drivers[move]) * self.gains[move]
            offset, parent = self.offsets[move], self.parents[move]
            sine, cosine = sine_and_cosine(angle)
            for axis in range(3):
                a, b, c, at = self.row(parent, axis)
                x = a * offset[0, 0] + b * offset[1, 0] + c * offset[2, 0]
                y = a * offset[0, 1] + b * offset[1, 1] + c * offset[2, 1]
                z = a * offset[0, 2] + b * offset[1, 2] + c * offset[2, 2]
                at = at + a * offset[0, 3] + b * offset[1, 3] + c * offset[2, 3]
                if self.slides[move]:
                    at = at + z * angle
                else:
                    x, y = x * cosine + y * sine, y * cosine - x * sine
                first = _ROWS * (move + 1) + 4 * axis
                store(self.rows, first, x)
                store(self.rows, first + 1, y)
                store(self.rows, first + 2, z)
                store(self.rows, first + 3, at)

    def row(self, frame: int, axis: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        width, rows, first = self.width, self.rows, _ROWS * frame + 4 * axis
        a, b = width.load(rows, first), width.load(rows, first + 1)
        return a, b, width.load(rows, first + 2), width.load(rows, first + 3)

    def column(self, frame: int, column: int, lane: int) -> Vector:
        rows, first = self.rows, _ROWS * frame + column
        x, y, z = rows[first, lane], rows[first + 4, lane], rows[first + 8, lane]
        return np.float64(x), np.float64(y), np.float64(z)

    def axes_and_origin(self, frame: int, lane: int) -> tuple[Triple, Vector]:
        x, y = self.column(frame, 0, lane), self.column(frame, 1, lane)
        return (x, y, self.column(frame, 2, lane)), self.column(frame, 3, lane)

    def write_tip(self, pose: Floats) -> None:
        """Of the first lane, into 3 x 4."""
        last, tip = self.rows[_ROWS * self.tip_frame :], self.offsets[-1]
        for row in range(3):
            for column in range(4):
                pose[row, column] = 0.0
                for inner in range(4):
                    pose[row, column] += last[4 * row + inner, 0] * tip[inner, column]
