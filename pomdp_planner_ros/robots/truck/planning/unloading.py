"""The truck of the POMHDP paper's section 7, with particles that a simulator moves."""

import math
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.goal_model import Ask, Belief, Outcomes
from ....core.settings import Settings, setting
from .bay import ACTIONS, MACROS
from .heuristics import EMPTY, FALLEN, PICK_COST, SCOOP_COST, Truck
from .layout import FALLEN_SIGHT, LOADS, draw_layout, joint_sight, layout_setting
from .sections import Pile, Pull, Sections


@dataclass(frozen=True)
class TruckSettings(Settings):
    particles: int = setting(20, "Drawn loads in the belief", at_least=1, at_most=10_000)
    dead_end_cost: float | None = setting(
        None, "Of a fallen box; unset, no policy may risk one", above=SCOOP_COST
    )
    load: str = setting(
        "mixed", "A wall of four stacks, of that kind, or two columns", choices=LOADS
    )
    layout: int = layout_setting()


def cost_of(action: int) -> float:
    return PICK_COST if MACROS[action].height else SCOOP_COST


class TruckUnloading(Truck):
    """A state numbers a load's masses and poses. One rollout of each action stands for it."""

    actions = ACTIONS
    batch_size = 1
    reward_span = 1000.0  # the cost of a fallen box; finding it by sampling is slow
    solver_hints = MappingProxyType({"pomhdp": {"lazy": True, "inflation": 1, "subsample": 0.05}})

    def __init__(self, settings: TruckSettings, rng: np.random.Generator) -> None:
        self.dead_end_cost = settings.dead_end_cost or math.inf
        self._load, self._layout = settings.load, draw_layout(settings.load, settings.layout)
        self._form = "" if settings.load == "columns" else settings.load
        self._sections, self._rng = Sections(self._layout), rng
        # By state. The first two are EMPTY and FALLEN.
        self._piles: list[tuple[int, ...]] = [(), ()]
        self._sights = [0, FALLEN_SIGHT]
        self._heights = [(0,) * (self._layout.stacks[-1] + 1)] * 2
        self._numbers: dict[tuple[int, ...], int] = {}
        self._starts = [self.draw_load() for _ in range(settings.particles)]

    def identity(self) -> Any:
        if self._load == "columns":  # as stored policies have it
            return self.dead_end_cost
        return self.dead_end_cost, self._layout.sizes, self._layout.places

    def draw_load(self) -> int:
        return self._number(self._sections.untouched(self._layout.draw_masses(self._rng)))

    def initial_belief(self) -> Belief:
        return Belief.of(self._starts)

    def heights(self, states: Integers) -> Integers:
        return np.array([self._heights[state] for state in states])

    def transitions(self, states: Integers, action: int) -> Outcomes:
        ends = [self._after(state, action) for state in states.tolist()]
        return Outcomes(ends, [self._sights[end] for end in ends], cost_of(action))

    def prefetch(self, states: Integers, action: int, ask: Ask) -> None:
        sections = self._sections
        pulls = [sections.pulls(self._piles[state], action) for state in states.tolist()]
        new = sections.unknown(pull for own in pulls for pull in own.values())
        calls = [(sections.piles[pull.pile], pull) for pull in new]
        sections.fetched.update(zip(new, ask(TruckUnloading._roll_out, calls), strict=True))

    def _roll_out(self, pile: Pile, pull: Pull) -> Floats:
        return self._sections.roll_out(pile, pull)

    def _after(self, state: int, action: int) -> int:
        if state in (EMPTY, FALLEN):
            return state
        return self._number(self._sections.after(self._piles[state], action))

    def _number(self, piles: tuple[int, ...]) -> int:
        if piles not in self._numbers:
            own = [self._sections.piles[pile] for pile in piles]
            sight = joint_sight([pile.sight for pile in own])
            heights = tuple(height for pile in own for height in pile.heights)
            if sight == FALLEN_SIGHT or not any(heights):
                return FALLEN if sight == FALLEN_SIGHT else EMPTY
            self._numbers[piles] = len(self._piles)
            self._piles.append(piles)
            self._sights.append(sight)
            self._heights.append(heights)
        return self._numbers[piles]
