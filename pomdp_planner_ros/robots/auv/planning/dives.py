"""How a dive of each length from each place turns out, found by simulating it."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ....core.arrays import Floats, Mask
from ....core.rng import Rng
from ....jit.kernel import kernel
from ....jit.vectors import copy_into
from .route import REACH
from .voyage import ARRIVED, PLACE, STATE_SIZE, STATUS, UNDER_WAY, GridVoyage

_LONGEST, _RISKIEST = 40, 0.5  # moves, or a risk, after which a dive ends at the first chance
_DIVES_ON_ROUTE = 500_000  # in all, shared between the route's cells
_FEWEST, _MOST = 1000, 8000  # from one such cell
_SHARES = (1.0, 0.3, 0.08, 0.04)  # of that, by the moves from a place back to the route


@dataclass(frozen=True, eq=False)
class Dives:
    """Arrays are [place, moves before surfacing]; rows of `fixes` are the same, flattened."""

    possible: Mask
    risks: Floats
    surfacings: Floats  # the chance that the mission is still on when the dive ends
    fixes: csr_matrix  # the chance of going on from each place


def survey_dives(voyage: GridVoyage) -> Dives:
    route, places = voyage.route, len(voyage.place_cells)
    in_lanes = groupby(voyage.chart.lanes[route.cells])
    longest_lane = max(len(list(run)) * bool(is_lane) for is_lane, run in in_lanes)
    shape = (places, min(_LONGEST + longest_lane, route.last) + REACH)
    possible, risks, surfacings = np.zeros(shape, bool), np.zeros(shape), np.zeros(shape)
    most = min(max(_DIVES_ON_ROUTE // len(route.cells), _FEWEST), _MOST)
    rng, fixes = Rng(), []
    for place in range(places):
        states = np.zeros((int(most * _SHARES[voyage.place_offsets[place]]), STATE_SIZE))
        targets = voyage.place_targets[place] + np.array([-REACH, shape[1] + REACH])
        first, end = np.searchsorted(voyage.place_targets, targets)  # the places within its reach
        found = np.zeros((shape[1], end - first))
        outcomes = (possible[place], risks[place], surfacings[place])
        _dive(voyage, place, states, rng, *outcomes, found, first)
        moves, near = np.nonzero(found)
        fixes.append(csr_matrix((found[moves, near], (moves, first + near)), (shape[1], places)))
    return Dives(possible, risks, surfacings, vstack(fixes, format="csr"))


@kernel
def _dive(
    voyage: GridVoyage,
    place: int,
    states: Floats,
    rng: Rng,
    possible: Mask,
    risks: Floats,
    surfacings: Floats,
    fixes: Floats,
    first_place: int,
) -> None:
    for index in range(len(states)):
        voyage.start_at(place, rng, states[index])
    weight, going, failed = 1.0 / len(states), len(states), 0.0
    surfaced = np.zeros(STATE_SIZE)
    for moves in range(1, len(possible)):
        for index in range(going - 1, -1, -1):
            voyage.move(states[index], rng)
            if states[index, STATUS] != UNDER_WAY:
                failed += weight * (states[index, STATUS] != ARRIVED)
                going -= 1
                copy_into(states[index], states[going])
        is_last = going == 0 or voyage.is_at_end(states[0]) or moves == len(possible) - 1
        if not (is_last or voyage.may_surface(states[0])):
            continue
        possible[moves], risks[moves], surfacings[moves] = True, failed, weight * going
        for index in range(going):
            copy_into(surfaced, states[index])
            voyage.surface(surfaced, rng)
            if surfaced[STATUS] == UNDER_WAY:
                fixes[moves, int(surfaced[PLACE]) - first_place] += weight
            elif surfaced[STATUS] != ARRIVED:
                risks[moves] += weight
        if is_last or moves >= _LONGEST or failed > _RISKIEST:
            return
