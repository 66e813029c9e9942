"""Pose estimation by contact, after Saleem, Veerapaneni and Likhachev."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.goal_model import Belief, GoalModel, Outcomes
from ....core.settings import Settings, setting
from .moves import ACTIONS, FINISHED, LOST_TOUCH, MOVES, TOUCHED, Move, observation_of
from .parts import STEP, Parts, signature
from .shapes import PartSettings

_HALF = 512  # steps: half the side of the lattice
_SHAPE = (2 * _HALF,) * 3
_OFFSET = np.array([0.0, 0.0, STEP / 2])  # of a lattice position, so that none grazes the top
_CLEAR_STEPS = 2  # above the highest top that the socket may have, at the start
_DEEPEST = -60  # steps; any further down, the hand that holds the plug could hit the socket


@dataclass(frozen=True)
class BoxSettings(Settings):
    uncertainty: tuple[float, ...] = setting(
        (0.03, 0.03, 0.03),
        "Sides of the box in which the socket lies; a hypothesis every 2 mm",
        "m",
        length=3,
        at_least=0.002,
        at_most=0.1,
    )

    @property
    def counts(self) -> Integers:
        """Of hypotheses along each side."""
        return np.round(np.array(self.uncertainty) / STEP).astype(np.int64)


@dataclass(frozen=True)
class ContactSettings(PartSettings, BoxSettings):
    hypothesis_cost: float = setting(
        0.002, "The heuristic's cost of each rival hypothesis", "m", at_least=0
    )


def states_of(cells: Integers) -> Integers:
    return np.ravel_multi_index(tuple(cells.T + _HALF), _SHAPE)


def cells_of(states: Integers) -> Integers:
    return np.column_stack(np.unravel_index(states, _SHAPE)) - _HALF


def position_of(cells: Integers) -> Floats:
    return cells * STEP + _OFFSET


def _first_cell(counts: Integers) -> Integers:
    return np.array([-(counts[0] // 2), -(counts[1] // 2), _CLEAR_STEPS])


def start_belief(counts: Integers) -> Belief:
    """The plug is above the middle of a box of so many hypotheses a side."""
    return Belief.of(states_of(np.indices(tuple(counts)).reshape(3, -1).T + _first_cell(counts)))


def middle_of_start(settings: BoxSettings) -> Floats:
    """Where the plug starts, from a socket in the middle of its box."""
    return position_of(_first_cell(settings.counts)) + STEP * (settings.counts - 1) / 2


class ContactLocalization(GoalModel):
    """A state is the plug's place relative to the socket. A move's cost is its length.

    The encoders tell how far a move went, so beliefs that differ only by where the arm is are one.
    """

    actions = ACTIONS
    settings_type = ContactSettings
    batch_size = 256

    def __init__(self, settings: ContactSettings) -> None:
        self.counts = settings.counts
        self.hypothesis_cost = settings.hypothesis_cost
        self._parts, self._signature = Parts(settings), signature(settings)

    def identity(self) -> Integers:
        # Policies for the default parts were stored before there were any others.
        is_default = np.array_equal(self._signature, signature(PartSettings()))
        return self.counts if is_default else np.append(self.counts, self._signature)

    def initial_belief(self) -> Belief:
        return start_belief(self.counts)

    def transitions(self, states: Integers, action: int) -> Outcomes:
        move, cells = MOVES[action], cells_of(states)
        steps, endings = self.walks(cells, move)
        ends = cells + steps[:, None] * move.along
        is_allowed = (ends[:, 2] >= _DEEPEST) & (np.abs(ends) < _HALF).all(axis=1)
        return Outcomes(
            np.where(is_allowed, states_of(ends.clip(-_HALF, _HALF - 1)), states),
            observation_of(steps, endings),
            np.where(is_allowed, STEP * (steps + 1), math.inf),  # feeling takes a step too
        )

    def walks(self, cells: Integers, move: Move) -> tuple[Integers, Integers]:
        """From each cell, how many steps the move takes, and how it ends."""
        walk = self._guarded if move.press is None else self._sliding
        steps, endings = np.array([walk(move, *one) for one in position_of(cells).tolist()]).T
        return steps, endings

    def with_neighbours(self, cells: Integers) -> Integers:
        """The cells, and the free ones that adjoin them."""
        around = np.indices((3, 3, 3)).reshape(3, -1).T - 1
        near = np.unique((cells[:, None] + around).reshape(-1, 3), axis=0)
        return near[[self._parts.gap(x, y, z, 0.0) >= 0 for x, y, z in position_of(near).tolist()]]

    def _guarded(self, move: Move, x: float, y: float, z: float) -> tuple[int, int]:
        (dx, dy, dz), steps = (STEP * part for part in move.along), 1
        while steps <= move.steps:
            left = (move.steps - steps + 1) * STEP
            gap = self._parts.gap(x + steps * dx, y + steps * dy, z + steps * dz, left)
            if gap < 0:
                return steps - 1, TOUCHED
            steps += 1 + int(gap / STEP)  # nothing nearer than the gap needs a check
        return move.steps, FINISHED

    def _sliding(self, move: Move, x: float, y: float, z: float) -> tuple[int, int]:
        assert move.press is not None
        dx, dy, dz, px, py, pz = (STEP * part for part in (*move.along, *move.press))
        for steps in range(move.steps):
            if self._parts.gap(x + px, y + py, z + pz, 0.0) >= 0:
                return steps, LOST_TOUCH
            x, y, z = x + dx, y + dy, z + dz
            if self._parts.gap(x, y, z, 0.0) < 0:
                return steps, TOUCHED
        return move.steps, FINISHED
