"""The poses that a robot can reach by motion primitives, and where each primitive takes it."""

import math

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Integers, Mask
from ...core.errors import ErrorCode, InputError
from ...geometry.poses import Pose, transformed
from ...jit.kernel import kernel
from ...jit.record import Record
from .primitives import PRIMITIVES

BLOCKED = -1
SPLITS = 5  # samples of the free space along a cell
HEADINGS = 4


class Lattice(Record):
    """A state is 4 times a place, plus a heading. `fits` says where the robot's middle may be.

    Of several separate spaces, the one nearest to `near` is kept, or else the largest.
    """

    def __init__(
        self, fits: Mask, cell: float, origin: Pose, near: tuple[float, ...] | None = None
    ) -> None:
        self.cell = cell
        cells = np.argwhere(fits[::SPLITS, ::SPLITS])[:, ::-1]
        if not len(cells):
            raise InputError(ErrorCode.INVALID_START, "the robot fits nowhere on the map")
        ahead = _ends(fits, cells)[:, 0]
        sources = np.flatnonzero(ahead != BLOCKED)
        links = (np.ones(len(sources)), (sources // HEADINGS, ahead[sources] // HEADINGS))
        _, spaces = connected_components(coo_matrix(links, (len(cells),) * 2), directed=False)
        positions = transformed(origin, cells * cell)
        kept = np.bincount(spaces).argmax()
        if near is not None:
            kept = spaces[np.hypot(*(positions - near[:2]).T).argmin()]
        yaws = np.tile(origin[2] + np.arange(HEADINGS) * math.pi / 2, np.sum(spaces == kept))
        self.poses = np.column_stack([positions[spaces == kept].repeat(HEADINGS, axis=0), yaws])
        self.ends = _ends(fits, cells[spaces == kept])  # [state, action]
        self.costs = cell * np.array([primitive.cost for primitive in PRIMITIVES])
        # [state, side]: the state one cell to its left and to its right, or itself at a wall.
        states = np.arange(len(self.poses))
        beside = np.column_stack([self.ends[_turned(states, side), 0] for side in (1, -1)])
        self.beside = np.where(beside == BLOCKED, states[:, None], _turned(beside, [-1, 1]))

    def distances(self, point: tuple[float, ...] | Floats) -> Floats:
        """Not compiled: from each state, in a straight line."""
        return np.hypot(*(self.poses[:, :2] - point[:2]).T)

    def state_at(self, pose: tuple[float, ...], name: str, code: ErrorCode) -> int:
        """Not compiled."""
        away = self.distances(pose)
        if away.min() > 2 * self.cell:
            where = f"problem.{name} ({pose[0]:g}, {pose[1]:g})"
            raise InputError(code, f"{where} is {away.min():.3g} m from where the robot can be")
        turn = pose[2] - self.poses[0, 2] if len(pose) > 2 else 0.0
        return int(_turned(away.argmin(), round(turn / (math.pi / 2))))

    @kernel
    def q_values(self, goals: Mask, slips: Mask) -> Floats:
        """[state, action] costs to go if the state is always seen, by value iteration."""
        q = np.zeros(self.ends.shape)
        values, order = np.where(goals, 0.0, 1e6), np.flatnonzero(~goals)
        has_changed = True
        while has_changed:
            has_changed, order = False, order[::-1].copy()
            for state in order:
                for action in range(len(self.costs)):
                    end, ahead = self.ends[state, action], math.inf
                    if end != BLOCKED:
                        ahead = values[end]
                        if slips[state] and end // HEADINGS != state // HEADINGS:
                            aside = values[self.beside[end, 0]] + values[self.beside[end, 1]]
                            ahead = ahead / 2 + aside / 4
                    q[state, action] = self.costs[action] + ahead
                    if q[state, action] < values[state]:
                        values[state], has_changed = q[state, action], True
        return q


def _turned(states: Integers | np.integer, quarters: int | list[int]) -> Integers:
    return states - states % HEADINGS + (states + np.asarray(quarters)) % HEADINGS


def _ends(fits: Mask, cells: Integers) -> Integers:
    margin = SPLITS * 9  # beyond the longest primitive
    padded, corners = np.pad(fits, margin), SPLITS * cells + margin
    places = np.full(padded.shape, BLOCKED)
    places[corners[:, 1], corners[:, 0]] = np.arange(len(cells))
    ends = np.empty((len(cells), HEADINGS, len(PRIMITIVES)), np.int64)
    for action, primitive in enumerate(PRIMITIVES):
        poses = primitive.poses(1 / SPLITS)
        for heading in range(HEADINGS):
            offsets = transformed((0.0, 0.0, heading * math.pi / 2), SPLITS * poses[:, :2])
            columns, rows = (corners[:, None] + offsets.round().astype(int)).T
            place = places[rows[-1], columns[-1]]
            is_clear = padded[rows, columns].all(axis=0) & (place != BLOCKED)
            end = HEADINGS * place + (heading + round(poses[-1, 2] / (math.pi / 2))) % HEADINGS
            ends[:, heading, action] = np.where(is_clear, end, BLOCKED)
    return ends.reshape(-1, len(PRIMITIVES))
