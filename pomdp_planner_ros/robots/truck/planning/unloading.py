"""The truck of the POMHDP paper's section 7, with particles that a simulator moves."""

import math
import zlib
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.goal_model import Ask, Belief, Outcomes
from ....core.settings import Settings, setting
from .bay import (
    ACTIONS,
    FALLEN_SIGHT,
    GONE,
    MACROS,
    Bay,
    draw_masses,
    full_load,
    heights_of,
    sight_of,
)
from .heuristics import EMPTY, FALLEN, PICK_COST, SCOOP_COST, Truck

_ALIKE = 0.08  # m; stacks of the same boxes that differ by less count as one state


@dataclass(frozen=True)
class TruckSettings(Settings):
    particles: int = setting(20, "Drawn loads in the belief", at_least=1, at_most=10_000)
    dead_end_cost: float | None = setting(
        None, "Of a fallen box; unset, no policy may risk one", above=SCOOP_COST
    )


def cost_of(action: int) -> float:
    return PICK_COST if MACROS[action].row else SCOOP_COST


class TruckUnloading(Truck):
    """A state numbers a load's masses and poses. One rollout of each action stands for it."""

    actions = ACTIONS
    batch_size = 1
    reward_span = 1000.0  # the cost of a fallen box; finding it by sampling is slow
    solver_hints = MappingProxyType({"pomhdp": {"lazy": True}})

    def __init__(self, settings: TruckSettings, rng: np.random.Generator) -> None:
        self.dead_end_cost = settings.dead_end_cost or math.inf
        self._bay, self._rng = Bay(), rng
        nothing = np.tile(GONE, (len(full_load()), 1))
        # Masses and boxes, by state. The first two are EMPTY and FALLEN.
        self._loads: list[tuple[Floats, Floats]] = [(np.zeros(0), nothing)] * 2
        self._sights, self._heights = [0, FALLEN_SIGHT], [heights_of(nothing)] * 2
        self._numbers: dict[bytes, int] = {}
        self._rollouts: dict[tuple[int, int], int] = {}
        self._fetched: dict[tuple[int, int], Floats] = {}
        self._starts = [self.draw_load() for _ in range(settings.particles)]

    def identity(self) -> Any:
        return self.dead_end_cost

    def draw_load(self) -> int:
        return self._number(draw_masses(self._rng), full_load())

    def initial_belief(self) -> Belief:
        return Belief.of(self._starts)

    def heights(self, states: Integers) -> Integers:
        return np.array([self._heights[state] for state in states])

    def transitions(self, states: Integers, action: int) -> Outcomes:
        ends = [self._after(state, action) for state in states.tolist()]
        return Outcomes(ends, [self._sights[end] for end in ends], cost_of(action))

    def prefetch(self, states: Integers, action: int, ask: Ask) -> None:
        queries = [(state, action) for state in states.tolist() if state not in (EMPTY, FALLEN)]
        new = [query for query in queries if query not in self._rollouts]
        calls = [(*self._loads[state], action) for state, _ in new]
        self._fetched.update(zip(new, ask(TruckUnloading._roll_out, calls), strict=True))

    def _after(self, state: int, action: int) -> int:
        """Kept, so that the filter and a tree search meet the very states that were planned for."""
        if state in (EMPTY, FALLEN):
            return state
        if (state, action) not in self._rollouts:
            masses, boxes = self._loads[state]
            after = self._fetched.pop((state, action), None)
            after = self._roll_out(masses, boxes, action) if after is None else after
            self._rollouts[state, action] = self._number(masses, after)
        return self._rollouts[state, action]

    def _roll_out(self, masses: Floats, boxes: Floats, action: int) -> Floats:
        noise = np.random.default_rng([zlib.crc32(_key(masses, boxes)), action])
        return self._bay.run(boxes, masses, action, noise)

    def _number(self, masses: Floats, boxes: Floats) -> int:
        sight, heights = sight_of(boxes), heights_of(boxes)
        if sight == FALLEN_SIGHT or not heights.any():
            return FALLEN if sight == FALLEN_SIGHT else EMPTY
        number = self._numbers.setdefault(_key(masses, boxes) + bytes([sight]), len(self._loads))
        if number == len(self._loads):
            self._loads.append((masses, boxes))
            self._sights.append(sight)
            self._heights.append(heights)
        return number


def _key(masses: Floats, boxes: Floats) -> bytes:
    shifts = (boxes - full_load())[:, :3]
    return masses.tobytes() + np.round(shifts / _ALIKE).astype(np.int64).tobytes()
