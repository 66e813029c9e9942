"""Constrained RockSample (Lee, Kim, Poupart and Kim, 2018): checks and bad samples are rationed."""

from dataclasses import dataclass

from ..core.arrays import Floats
from ..core.settings import setting
from .rocksample import (
    FIRST_CHECK,
    FIRST_ROCK,
    REWARD,
    SAMPLE,
    RockSample,
    RockSampleSettings,
    X,
    Y,
)

_LIKELY = 0.8  # the chance of being good at which a leaf's plan samples a rock


@dataclass(frozen=True)
class ConstrainedRockSampleSettings(RockSampleSettings):
    cost_limit: float = setting(1.0, "The most that discounted costs may sum to", at_least=0)


class ConstrainedRockSample(RockSample):
    """A check costs 1, and so does a sample that is not of a good rock."""

    settings_type = ConstrainedRockSampleSettings
    solver_hints = {**RockSample.solver_hints, "cc-pomcp": {"exploration": 5.0, "reserve": 0.15}}  # noqa: RUF012
    paper_hints = {"cc-pomcp": {"exploration": 20.0, "step_size": 0.05, "max_price": 30.0}}  # noqa: RUF012
    max_steps = 134  # the authors' horizon, where the discount has fallen to 0.001

    def __init__(self, settings: ConstrainedRockSampleSettings | None = None) -> None:
        settings = settings or ConstrainedRockSampleSettings()
        super().__init__(settings)
        self.cost_limits = (settings.cost_limit,)

    def costs(self, state: Floats, action: Floats, next_state: Floats, costs: Floats) -> None:
        if action[0] == SAMPLE:
            rock = self.rock_at[int(state[X]), int(state[Y])]
            costs[0] = rock < 0 or state[FIRST_ROCK + rock] == 0
        else:
            costs[0] = action[0] >= FIRST_CHECK

    def leaf_value(self, state: Floats) -> float:
        return self.unchecked_tour(state)[0]

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        costs[0] = self.unchecked_tour(state)[1]

    def unchecked_tour(self, state: Floats) -> tuple[float, float]:
        """The value and cost of sampling the likely rocks and leaving, or of just leaving."""
        x, y = int(state[X]), int(state[Y])
        value, cost, weight = 0.0, 0.0, 1.0
        for rock in self.tour:
            chance = state[self.first_chance + rock]
            if chance >= _LIKELY:
                weight *= self.travel_discount[x, y, rock]
                value += weight * REWARD * (2.0 * chance - 1.0)
                cost += weight * (1.0 - chance)
                x, y, weight = self.places[rock, 0], self.places[rock, 1], weight * self.discount
        value += weight * self.exit_value[x]
        at_once = self.exit_value[int(state[X])]
        return (value, cost) if value > at_once else (at_once, 0.0)
