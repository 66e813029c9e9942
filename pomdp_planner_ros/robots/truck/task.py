"""Unloads a truck by macro-actions, and draws new particles as observations use up the old."""

from typing import Any

from ...belief.goal_filter import updated
from ...core.goal_model import Belief
from ...core.rng import Rng
from ...tasks.goal_task import GoalTask
from .planning.unloading import TruckSettings, TruckUnloading

_DRAWS_EACH = 10  # most tries, for each particle of the belief
_LAST_DRAWS = 200  # most tries while none fits, however few particles are wanted


class UnloadTask(GoalTask):
    settings_type = TruckSettings
    model_type = TruckUnloading
    scenario = f"{__package__}.simulation.world:TruckScenario"
    model: TruckUnloading

    def __init__(self, settings: TruckSettings, rng: Rng) -> None:
        super().__init__(TruckUnloading(settings, rng.generator()), rng, settings)
        self._history: list[tuple[int, int]] = []

    @classmethod
    def _settings_of_form(cls, form: str) -> dict[str, Any]:
        return {"load": form or "columns"}

    def _updated(self, action: int, observation: int) -> Belief | None:
        self._history.append((action, observation))
        kept = super()._updated(action, observation)
        states = [] if kept is None else kept.states.tolist()
        # Among a few particles, a risky action may happen never to fail.
        wanted = self.settings.particles if 2 * len(states) < self.settings.particles else 0
        for draws in range(max(_DRAWS_EACH * wanted, _LAST_DRAWS)):
            if len(states) >= wanted or (states and draws >= _DRAWS_EACH * wanted):
                break
            states += self._replayed(self.model.draw_load())
        return Belief.of(states) if states else None

    def _replayed(self, load: int) -> list[int]:
        """The state that a new load would be in now, if it gives all that was seen."""
        belief = Belief.of([load])
        for step in self._history:
            if (after := updated(self.model, belief, *step)) is None:
                return []
            belief = after
        return belief.states.tolist()
