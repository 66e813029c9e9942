"""Draws what the settings leave open: the goal, and the start or its hypotheses."""

import numpy as np

from ...core.arrays import Integers, Mask
from ...core.errors import ErrorCode, InputError, setting_error
from .lattice import Lattice
from .settings import HypothesisSettings, TripSettings


def draw_ends(
    lattice: Lattice,
    settings: TripSettings,
    usable: Mask,
    rng: np.random.Generator,
    has_goal: bool = True,
) -> tuple[int, Mask]:
    """A start, and the goal states. Drawn ones are `usable`."""
    start, goal = rng.choice(np.flatnonzero(usable), 2)
    if settings.start is not None:
        start = lattice.state_at(settings.start, "start", ErrorCode.INVALID_START)
    if settings.goal is not None:
        goal = lattice.state_at(settings.goal, "goal", ErrorCode.GOAL_UNREACHABLE)
    goals = (lattice.distances(lattice.poses[goal]) <= settings.goal_radius + 1e-9) & has_goal
    if goals[start] and settings.start is None:
        if not (usable & ~goals).any():
            raise InputError(ErrorCode.INVALID_GOAL, "the goal region covers all of the map")
        start = rng.choice(np.flatnonzero(usable & ~goals))
    return int(start), goals


def draw_hypotheses(
    lattice: Lattice,
    settings: HypothesisSettings,
    usable: Mask,
    counts: tuple[int, int],
    rng: np.random.Generator,
) -> tuple[Integers, Mask]:
    """The possible starts, as many as the settings say or within `counts`, and the goal states."""
    middle, goals = draw_ends(lattice, settings, usable, rng, settings.objective == "goal")
    is_near = lattice.distances(lattice.poses[middle]) <= (settings.spread or np.inf) + 1e-9
    choices = np.flatnonzero(usable & is_near & ~goals)
    count = settings.hypotheses or min(int(rng.integers(counts[0], counts[1] + 1)), len(choices))
    if not 0 < count <= len(choices):
        cause = f"only {len(choices)} poses are free within problem.spread"
        raise setting_error(f"problem.hypotheses cannot be met: {cause}")
    return rng.choice(choices, count, replace=False), goals
