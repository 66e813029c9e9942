"""The low-level planner: it follows a route from the belief's mean, and rejoins it after a fix."""

from collections.abc import Sequence

import numpy as np

from ....core.errors import ErrorCode, InputError
from ....jit.kernel import kernel
from ....jit.record import Record
from .chart import Chart

REACH = 10  # cells from the route within which it can be rejoined
SIDE = 2 * REACH + 1
CENTRE = REACH * SIDE + REACH
NOWHERE = -1
_FAR = 30_000
_MOST_MOVES = 1000


class Route(Record):
    """Cells in a row. The index of the one that the vehicle is at, or makes for, is its target.

    Each has a square of spots round it, for which the way back is worked out beforehand.
    """

    def __init__(self, chart: Chart, cells: Sequence[int]) -> None:
        if len(cells) > _MOST_MOVES + 1:
            cause = f"the route takes {len(cells) - 1} moves, and at most {_MOST_MOVES} are planned"
            raise InputError(ErrorCode.INVALID_GOAL, f"{cause}: split it, or raise problem.cell")
        self.chart, self.cells, self.last = chart, np.array(cells, np.int64), len(cells) - 1
        self.rows, self.columns = np.divmod(self.cells, chart.width)
        self.strides = np.array([1, -1, chart.width, -chart.width])
        self.moves_back = np.full((len(cells), SIDE * SIDE), _FAR, np.int16)  # [target, spot]
        self.nearest = np.full((len(cells), SIDE * SIDE), NOWHERE, np.int16)  # [target, spot]
        self.fill_tables()

    @kernel
    def fill_tables(self) -> None:
        reached = [self.search_from(target) for target in range(len(self.cells))]
        for target in range(len(self.cells)):
            for cell in reached[target]:
                self.nearest[target, self.spot(target, cell)] = self.find_nearest(target, cell)

    def search_from(self, target: int) -> list[int]:
        queue = [self.cells[target]]
        self.moves_back[target, CENTRE] = 0
        done = 0
        while done < len(queue):
            moves = self.distance(target, queue[done]) + 1
            for stride in self.strides:
                cell = queue[done] + stride
                spot = self.spot(target, cell)
                is_open = spot != NOWHERE and not self.chart.blocked[cell]
                if is_open and self.moves_back[target, spot] == _FAR:
                    self.moves_back[target, spot] = moves
                    queue.append(cell)
            done += 1
        return queue

    def find_nearest(self, target: int, cell: int) -> int:
        """Ties go to the least change of target, so that a route may cross or retrace itself."""
        best = target
        for change in range(1, REACH + 1):
            for index in (min(target + change, self.last), max(target - change, 0)):
                if self.distance(index, cell) < self.distance(best, cell):
                    best = index
        return best

    @kernel
    def spot(self, target: int, cell: int) -> int:
        row = cell // self.chart.width
        up = row - self.rows[target] + REACH
        across = cell - row * self.chart.width - self.columns[target] + REACH
        return up * SIDE + across if 0 <= up < SIDE and 0 <= across < SIDE else NOWHERE

    def distance(self, target: int, cell: int) -> int:
        spot = self.spot(target, cell)
        return _FAR if spot == NOWHERE else self.moves_back[target, spot]

    @kernel
    def rejoin(self, target: int, cell: int) -> int:
        """The new target after a fix in `cell`, or NOWHERE if that is out of reach."""
        spot = self.spot(target, cell)
        return NOWHERE if spot == NOWHERE else self.nearest[target, spot]

    @kernel
    def follow(self, target: int, cell: int) -> tuple[int, int]:
        """The target and the cell after one move. At the route's end, it stays."""
        if cell == self.cells[target]:
            ahead = min(target + 1, self.last)
            return ahead, self.cells[ahead]
        best = cell
        for stride in self.strides:
            if self.distance(target, cell + stride) < self.distance(target, best):
                best = cell + stride
        return target, best
