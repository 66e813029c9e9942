"""The exact belief of a goal model."""

import numpy as np

from ..core.goal_model import Belief, GoalModel, checked_outcomes, naming_faults


def updated(model: GoalModel, belief: Belief, action: int, observation: int) -> Belief | None:
    """None if no state of the belief could have led to the observation."""
    with naming_faults(model):
        # Only a start holds goal states beside others, and a run that goes on was in none.
        going = ~model.goal_states(belief.states)
        if not going.any():
            return None
        outcomes = checked_outcomes(model, belief.states[going], action)
    fits = (outcomes.observations == observation) & np.isfinite(outcomes.costs)
    if not fits.any():
        return None
    weights = (belief.weights[going][outcomes.sources] * outcomes.chances).clip(min=1e-300)
    return Belief.of(outcomes.next_states[fits], weights[fits])
