"""RockSample(n, k) (Smith and Simmons, 2004): sample the good rocks, then leave to the east."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.errors import setting_error
from ..core.model import Model
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..core.spaces import Discrete

NORTH, EAST, SOUTH, WEST, SAMPLE, FIRST_CHECK = range(6)
NOTHING, SEEMS_GOOD, SEEMS_BAD = 0.0, 1.0, 2.0
X, Y, READING, FIRST_ROCK = range(4)
REWARD = 10.0
_HALF_EFFICIENCY_DISTANCE = 20.0
_COLLECTED = -1.0  # in place of a rock's chance of being good
_PUBLISHED_ROCKS = {
    (7, 8): [(2, 0), (0, 1), (3, 1), (6, 3), (2, 4), (3, 4), (5, 5), (1, 6)],
    (11, 11): [
        *[(0, 3), (0, 7), (1, 8), (2, 4), (3, 3), (3, 8)],
        *[(4, 3), (5, 8), (6, 1), (9, 3), (9, 9)],
    ],
}


@dataclass(frozen=True)
class RockSampleSettings(Settings):
    size: int = setting(7, "n: cells along a side", at_least=1, at_most=50)
    rocks: int = setting(8, "k: rocks", at_least=0, at_most=50)
    layout: int = setting(
        0, "Seed of the rocks' places; 0 gives the usual ones for (7, 8) and (11, 11)", at_least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rocks > self.size**2:
            raise setting_error(f"rocks must be at most size squared, {self.size**2}")


def _actions(rocks: int) -> Discrete:
    checks = (f"check-{rock}" for rock in range(rocks))
    return Discrete("north", "east", "south", "west", "sample", *checks)


class RockSample(Model):
    """The state is the rover's cell, its last reading, and two numbers for each rock.

    First comes whether each is good. Then comes each one's chance of being good, given the
    readings so far: the rover knows these, so legal actions and leaf values may rest on them.
    """

    settings_type = RockSampleSettings
    actions = _actions(8)
    observation_size = 1
    discount = 0.95
    reward_span = 2 * REWARD
    solver_hints = {"pomcp": {"exploration": 4.0}}  # noqa: RUF012

    def __init__(self, settings: RockSampleSettings | None = None) -> None:
        settings = settings or RockSampleSettings()
        self.size, self.rocks = settings.size, settings.rocks
        self.actions = _actions(self.rocks)
        self.first_chance = FIRST_ROCK + self.rocks
        self.state_size = self.first_chance + self.rocks
        self.places = _place_rocks(settings)
        cells = np.indices((self.size, self.size)).transpose(1, 2, 0)
        offsets = cells[:, :, None] - self.places  # by x, y, rock and axis
        efficiency = 2.0 ** (-np.linalg.norm(offsets, axis=3) / _HALF_EFFICIENCY_DISTANCE)
        self.accuracy = (1.0 + efficiency) / 2.0
        self.rock_at = np.full((self.size, self.size), -1)
        self.rock_at[tuple(self.places.T)] = np.arange(self.rocks)
        self.travel_discount = self.discount ** np.abs(offsets).sum(axis=3).astype(float)
        self.exit_value = REWARD * self.discount ** np.arange(self.size - 1.0, -1.0, -1.0)
        self.tour = _short_tour(self.places, self.size)
        self.tour_values = np.zeros(self.rocks)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[X], state[Y], state[READING] = 0, self.size // 2, NOTHING
        state[self.first_chance :] = 0.5
        self.perturb(state, rng)

    def perturb(self, state: Floats, rng: Rng) -> None:
        """Draw the rocks anew by their chances, which is exact."""
        for rock in range(self.rocks):
            state[FIRST_ROCK + rock] = rng.random() < state[self.first_chance + rock]

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        # Each number is read once, and only if needed: uncompiled, that is most of the work.
        choice = int(action[0])
        if choice >= FIRST_CHECK:
            observation[0] = next_state[READING] = self.check(next_state, choice - FIRST_CHECK, rng)
            return 0.0, False
        next_state[READING] = NOTHING
        if choice == SAMPLE:
            return self.sample(next_state), False
        axis = X if choice in (EAST, WEST) else Y
        reached = float(state[axis]) + (1.0 if choice in (NORTH, EAST) else -1.0)
        has_left = choice == EAST and reached == self.size
        if has_left or 0.0 <= reached < self.size:
            next_state[axis] = reached
        return (REWARD if has_left else 0.0), has_left

    def sample(self, state: Floats) -> float:
        rock = int(self.rock_at[int(state[X]), int(state[Y])])
        if rock < 0:
            return -REWARD
        reward = REWARD if state[FIRST_ROCK + rock] else -REWARD
        state[FIRST_ROCK + rock], state[self.first_chance + rock] = 0.0, _COLLECTED
        return reward

    def check(self, state: Floats, rock: int, rng: Rng) -> float:
        accuracy = float(self.accuracy[int(state[X]), int(state[Y]), rock])
        seems_good = (rng.random() < accuracy) == bool(state[FIRST_ROCK + rock])
        place = self.first_chance + rock
        chance = float(state[place])
        if chance != _COLLECTED:
            if_good = accuracy if seems_good else 1.0 - accuracy
            state[place] = chance * if_good / (chance * if_good + (1.0 - chance) * (1.0 - if_good))
        return SEEMS_GOOD if seems_good else SEEMS_BAD

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        return 0.0 if observation[0] == next_state[READING] else -math.inf

    def is_legal(self, state: Floats, action: Floats) -> bool:
        choice = int(action[0])
        if choice >= FIRST_CHECK:
            return state[self.first_chance + choice - FIRST_CHECK] != _COLLECTED
        if choice == SAMPLE:
            rock = int(self.rock_at[int(state[X]), int(state[Y])])
            return rock >= 0 and state[self.first_chance + rock] != _COLLECTED
        if choice == NORTH:
            return state[Y] < self.size - 1.0
        return choice == EAST or state[Y if choice == SOUTH else X] > 0.0

    def leaf_value(self, state: Floats) -> float:
        """The value of touring the rocks, either way round, that are worth the walk."""
        return max(self.tour_value(state, self.tour), self.tour_value(state, self.tour[::-1]))

    def tour_value(self, state: Floats, tour: Integers) -> float:
        for stop in range(self.rocks - 1, -1, -1):
            rock = tour[stop]
            chance, value = state[self.first_chance + rock], 0.0
            if chance > 0.0:
                onward = self.onward_value(self.places[rock, 0], self.places[rock, 1], tour, stop)
                unchecked = REWARD * (2.0 * chance - 1.0) + self.discount * onward
                if_good = REWARD + self.discount * onward
                value = max(unchecked, self.discount * (chance * if_good + (1.0 - chance) * onward))
            self.tour_values[stop] = value
        return self.onward_value(int(state[X]), int(state[Y]), tour, -1)

    def onward_value(self, x: int, y: int, tour: Integers, stop: int) -> float:
        """The best of leaving and of walking to a later stop."""
        value = self.exit_value[x]
        for later in range(stop + 1, self.rocks):
            value = max(value, self.travel_discount[x, y, tour[later]] * self.tour_values[later])
        return value

    def is_success(self, state: Floats) -> bool:
        return state[X] == self.size


def _place_rocks(settings: RockSampleSettings) -> Integers:
    published = _PUBLISHED_ROCKS.get((settings.size, settings.rocks))
    if published and settings.layout == 0:
        return np.array(published)
    cells = np.random.default_rng(settings.layout).permutation(settings.size**2)[: settings.rocks]
    return np.column_stack(np.divmod(cells, settings.size))


def _short_tour(places: Integers, size: int) -> Integers:
    """An order of the rocks, from the start to the east side, that no reversed stretch shortens."""

    def length(order: Integers) -> int:
        path = np.vstack([(0, size // 2), places[order]])
        return int(np.abs(np.diff(path, axis=0)).sum() - path[-1, 0])

    tour, improved = np.argsort(places[:, 0], kind="stable"), True
    while improved:
        improved = False
        for start, end in combinations(range(len(tour) + 1), 2):
            other = np.concatenate([tour[:start], tour[start:end][::-1], tour[end:]])
            if length(other) < length(tour):
                tour, improved = other, True
    return tour
