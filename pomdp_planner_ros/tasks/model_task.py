"""The task of any bare model: its own actions go out, and its own observations come in."""

from ..belief.exact_filter import ExactFilter
from ..belief.particle_filter import ParticleFilter
from ..core.arrays import Floats
from ..core.model import Model
from ..core.particles import Particles
from ..core.rng import Rng
from ..core.tabular_model import TabularModel
from .records import ModelAction, Outcome, Reading
from .task import Task


class ModelTask(Task):
    readings = (Outcome,)

    def __init__(self, model: Model, rng: Rng, settings: object = None) -> None:
        super().__init__(settings, rng)
        self.model = model
        self._filter = self._make_filter()
        self._last: Outcome | None = None

    def _make_filter(self) -> ExactFilter | ParticleFilter:
        if isinstance(self.model, TabularModel):
            return ExactFilter(self.model)
        return ParticleFilter(self.model, self.model.particles, self.rng)

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Outcome):
            self._last = reading
            if not reading.terminal:
                self._filter.update(reading.action, reading.observation)
                self.collapses = self._filter.collapses

    def belief(self) -> Particles:
        return self._filter.belief

    def command(self, action: Floats) -> ModelAction:
        return ModelAction(action)

    def is_done(self) -> bool:
        return self._last is not None and self._last.terminal

    def may_continue(self, actions: Floats, done: int) -> bool:
        return not self.is_done()

    def last_observation(self) -> Floats | None:
        return self._last.observation if self._last else None
