"""The paper's grid problems: the AUV model on a chart, played against itself."""

from typing import ClassVar

from ...core.errors import setting_error
from ...core.rng import Rng
from ...formats.passage import load_passage
from ...problems.auv.legs import join, waypoint_cells
from ...problems.auv.model import Auv
from ...problems.auv.settings import GridAuvSettings
from ...problems.auv.voyage import Vehicle
from ..model_task import ModelTask


class GridAuvTask(ModelTask):
    settings_type = GridAuvSettings
    model_type = Auv
    chart: ClassVar[str]

    def __init__(self, settings: GridAuvSettings, rng: Rng) -> None:
        passage = load_passage(settings, self.chart)
        cells = join(passage.chart, waypoint_cells(passage.chart, passage.waypoints), False)
        if len(cells) < 2:
            raise setting_error("problem.waypoints must hold a start, and a goal in another cell")
        vehicle = Vehicle(slip=settings.slip)
        model = Auv(passage.chart, tuple(cells), vehicle, settings.risk, settings.failure_penalty)
        super().__init__(model, rng, settings)


class TrainingAuv(GridAuvTask):
    chart = "training"


class TunnelAuv(GridAuvTask):
    chart = "tunnel"


class CoastAuv(GridAuvTask):
    chart = "coast"
