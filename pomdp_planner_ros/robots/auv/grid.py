"""The paper's grid problems: the AUV model on a chart, played against itself."""

from typing import ClassVar

from ...core.errors import setting_error
from ...core.rng import Rng
from ...tasks.model_task import ModelTask
from .passage import load_passage
from .planning.grid_belief import GridFilter
from .planning.grid_model import GridAuv
from .planning.legs import join, waypoint_cells
from .settings import GridAuvSettings


class GridAuvTask(ModelTask):
    settings_type = GridAuvSettings
    model_type = GridAuv
    default_solver = "cc-pomcp"
    chart: ClassVar[str]

    def __init__(self, settings: GridAuvSettings, rng: Rng) -> None:
        passage = load_passage(settings, self.chart)
        cells = join(passage.chart, waypoint_cells(passage.chart, passage.waypoints), False)
        if len(cells) < 2:
            raise setting_error("problem.waypoints must hold a start, and a goal in another cell")
        risk, penalty = settings.risk, settings.failure_penalty
        model = GridAuv(passage.chart, tuple(cells), settings.slip, risk, penalty)
        super().__init__(model, rng, settings)

    def _make_filter(self) -> GridFilter:
        assert isinstance(self.model, GridAuv)
        return GridFilter(self.model, self.rng)


class TrainingAuv(GridAuvTask):
    chart = "training"


class TunnelAuv(GridAuvTask):
    chart = "tunnel"


class CoastAuv(GridAuvTask):
    chart = "coast"
