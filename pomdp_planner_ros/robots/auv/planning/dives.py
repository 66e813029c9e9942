"""How a dive of each length from each place turns out, with exact chances."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ....core.arrays import Floats, Integers, Mask
from ....core.rng import Rng
from ....jit.kernel import kernel
from ....jit.vectors import copy_into
from .grid_belief import after_move
from .route import REACH
from .voyage import ARRIVED, PLACE, STATE_SIZE, STATUS, UNDER_WAY, GridVoyage

_LONGEST, _RISKIEST = 40, 0.5  # moves, or a risk, after which a dive ends at the first chance


@dataclass(frozen=True, eq=False)
class Dives:
    """Arrays are [place, moves before surfacing]; rows of `fixes` are the same, flattened."""

    possible: Mask  # whether a dive may end there
    risks: Floats  # of the dive and its surfacing
    groundings: Floats  # the risk of the dive alone
    surfacings: Floats  # the chance that the mission is still on when the dive ends
    fixes: csr_matrix  # the chance of going on from each place


def survey_dives(voyage: GridVoyage) -> Dives:
    route, places = voyage.route, len(voyage.place_cells)
    in_lanes = groupby(voyage.chart.lanes[route.cells])
    longest_lane = max(len(list(run)) * bool(is_lane) for is_lane, run in in_lanes)
    shape = (places, min(_LONGEST + longest_lane, route.last) + REACH)
    possible, (risks, groundings, surfacings) = np.zeros(shape, bool), np.zeros((3, *shape))
    rows, rng, fixes = np.zeros(len(voyage.chart.blocked), np.int64), Rng(), []
    for place in range(places):
        targets = voyage.place_targets[place] + np.array([-REACH, shape[1] + REACH])
        first, end = np.searchsorted(voyage.place_targets, targets)  # the places within its reach
        found = np.zeros((shape[1], end - first))
        outcomes = (possible[place], risks[place], groundings[place], surfacings[place])
        _dive(voyage, place, rows, rng, *outcomes, found, first)
        moves, near = np.nonzero(found)
        fixes.append(csr_matrix((found[moves, near], (moves, first + near)), (shape[1], places)))
    return Dives(possible, risks, groundings, surfacings, vstack(fixes, format="csr"))


@kernel
def _dive(
    voyage: GridVoyage,
    place: int,
    rows: Integers,
    rng: Rng,
    possible: Mask,
    risks: Floats,
    groundings: Floats,
    surfacings: Floats,
    fixes: Floats,
    first_place: int,
) -> None:
    states: Floats = np.zeros((1, STATE_SIZE))
    chances: Floats = np.ones(1)
    surfaced = np.zeros(STATE_SIZE)
    voyage.start_at(place, rng, states[0])
    surfacings[0] = 1.0
    for moves in range(1, len(possible)):
        states, chances, failed = after_move(voyage, states, chances, rows)
        groundings[moves], surfacings[moves] = groundings[moves - 1] + failed, chances.sum()
        is_last = len(states) == 0 or voyage.is_at_end(states[0]) or moves == len(possible) - 1
        if not (is_last or voyage.may_surface(states[0])):
            continue
        possible[moves], risks[moves] = True, groundings[moves]
        for index in range(len(states)):
            copy_into(surfaced, states[index])
            voyage.surface(surfaced, rng)
            if surfaced[STATUS] == UNDER_WAY:
                fixes[moves, int(surfaced[PLACE]) - first_place] += chances[index]
            elif surfaced[STATUS] != ARRIVED:
                risks[moves] += chances[index]
        if is_last or moves >= _LONGEST or groundings[moves] > _RISKIEST:
            return
