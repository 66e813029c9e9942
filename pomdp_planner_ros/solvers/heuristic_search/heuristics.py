"""A goal model's heuristics, as the columns of the graph's values."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.errors import model_error, setting_error
from ...core.goal_model import Belief, GoalModel, writes


class Heuristics:
    """`chosen` numbers them as the model does, from its anchor as 0.

    With several, a last column holds their blend, which guides a policy that has not converged.
    That is the mean of all but the anchor, or the anchor if that is higher. Unlike their maximum,
    it heeds a heuristic that another always exceeds.
    """

    def __init__(self, model: GoalModel, start: Belief, chosen: Sequence[float] | None) -> None:
        count = 1 + len(model.other_heuristics(start))
        if chosen is not None and not (chosen and set(chosen) <= set(range(count))):
            raise setting_error(f"solver.heuristics must list numbers from 0 to {count - 1}")
        self._model = model
        self._chosen = list(range(count) if chosen is None else map(int, chosen))
        self.count = len(self._chosen)
        self.columns = self.count + (self.count > 1)
        is_plain = self._chosen == [0] and not (
            writes(model, "heuristic") or writes(model, "is_goal")
        )
        # These two kinds are valued for many beliefs at once, and have better estimators.
        self.counts_hypotheses = is_plain and model.hypothesis_cost is not None
        self.is_additive = is_plain and model.hypothesis_cost is None

    def of_beliefs(
        self, states: Integers, weights: Floats, bounds: Integers
    ) -> tuple[Floats, Mask]:
        """For beliefs laid end to end: [belief, column] values, and which are goals."""
        model = self._model
        if self.counts_hypotheses:
            false_hypotheses = bounds[1:] - bounds[:-1] - 1
            return (model.hypothesis_cost * false_hypotheses)[:, None], false_hypotheses == 0
        if self.is_additive:
            values = np.add.reduceat(weights * model.state_heuristic(states), bounds[:-1])[:, None]
            goals = np.zeros(len(values), bool)  # goal states are observed, and so have no node
        else:
            beliefs = [Belief(states[a:b], weights[a:b]) for a, b in pairwise(bounds.tolist())]
            goals = np.array([bool(model.is_goal(belief)) for belief in beliefs])
            values = np.array([self._of(belief) for belief in beliefs], dtype=float)
            values[goals] = 0.0
        return self.checked(values, "a heuristic").clip(max=model.dead_end_cost), goals

    def _of(self, belief: Belief) -> list[float]:
        others = self._model.other_heuristics(belief) if any(self._chosen) else ()
        known = (self._model.heuristic(belief), *others)
        chosen = [known[index] for index in self._chosen]
        if self.count == 1:
            return chosen
        anchor, *guesses = chosen
        return [*chosen, max(anchor, sum(guesses) / len(guesses))]

    def checked(self, values: Floats, what: str) -> Floats:
        if not values.min() >= 0:
            raise model_error(f"{type(self._model).__name__} gave {what} that is NaN or below 0")
        return values
