"""The two objectives on a lattice: to reach a region, and to learn the pose."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.goal_model import Belief, GoalModel, Outcomes
from .lattice import BLOCKED, HEADINGS, Lattice
from .primitives import ACTIONS


@dataclass(frozen=True, eq=False)
class Trip:
    """One instance of a problem. Masks have a place for each state."""

    lattice: Lattice
    sense: Callable[[Integers], Integers]  # what is observed in some states
    starts: Integers  # equally likely
    goals: Mask
    slips: Mask  # a move from these ends one cell to the left or right half the time
    identity: Any  # of the sensor and the ground


class LatticeModel(GoalModel):
    """A primitive that would collide from any state of the belief must not be taken."""

    actions = ACTIONS
    max_steps = 300

    def __init__(self, trip: Trip) -> None:
        self.trip = trip
        self._can_slip = bool(trip.slips.any())

    def initial_belief(self) -> Belief:
        return Belief.of(self.trip.starts)

    def transitions(self, states: Integers, action: int) -> Outcomes:
        trip, lattice = self.trip, self.trip.lattice
        ends = lattice.ends[states, action]
        costs = np.where(ends == BLOCKED, np.inf, lattice.costs[action])
        ends = np.where(ends == BLOCKED, states, ends)
        if self._can_slip:
            slipping = np.flatnonzero(trip.slips[states] & (ends // HEADINGS != states // HEADINGS))
            if len(slipping):
                sources = np.concatenate([np.arange(len(states)), slipping.repeat(2)])
                ends = np.concatenate([ends, lattice.beside[ends[slipping]].ravel()])
                chances = np.where(np.arange(len(ends)) < len(states), 1.0, 0.25)
                chances[slipping] = 0.5
                return Outcomes(ends, trip.sense(ends), costs[sources], sources, chances)
        return Outcomes(ends, trip.sense(ends), costs)

    def identity(self) -> Any:
        trip = self.trip
        return trip.lattice.ends, trip.lattice.costs, trip.goals, trip.slips, trip.identity


class ReachGoal(LatticeModel):
    def __init__(self, trip: Trip) -> None:
        super().__init__(trip)
        self._q = trip.lattice.q_values(trip.goals, trip.slips)
        self._values = self._q.min(axis=1)

    def goal_states(self, states: Integers) -> Mask:
        return self.trip.goals[states]

    def state_heuristic(self, states: Integers) -> Floats:
        return self._values[states]

    def state_q_values(self, states: Integers) -> Floats:
        return self._q[states]


class Localize(LatticeModel):
    def __init__(self, trip: Trip, hypothesis_cost: float) -> None:
        super().__init__(trip)
        self.hypothesis_cost = hypothesis_cost
