"""The lattice problems. The seed draws an instance."""

from ..core.rng import Rng
from ..formats.nav2_map import DEMO_MAP, load_map
from ..problems.lattice.indoor import indoor_slip, indoor_start
from ..problems.lattice.models import ReachGoal
from ..problems.lattice.settings import IndoorSlipSettings, IndoorStartSettings, TerrainSettings
from ..problems.lattice.terrain import RoughGoal, rough_terrain
from .goal_task import GoalTask


class IndoorSlip(GoalTask):
    settings_type = IndoorSlipSettings
    model_type = ReachGoal

    def __init__(self, settings: IndoorSlipSettings, rng: Rng) -> None:
        grid = load_map(settings.map or DEMO_MAP)
        super().__init__(indoor_slip(grid, settings, rng.generator()), rng, settings)


class IndoorStart(GoalTask):
    settings_type = IndoorStartSettings
    model_type = ReachGoal

    def __init__(self, settings: IndoorStartSettings, rng: Rng) -> None:
        grid = load_map(settings.map or DEMO_MAP)
        super().__init__(indoor_start(grid, settings, rng.generator()), rng, settings)


class RoughTerrain(GoalTask):
    settings_type = TerrainSettings
    model_type = RoughGoal

    def __init__(self, settings: TerrainSettings, rng: Rng) -> None:
        super().__init__(rough_terrain(settings, rng.generator()), rng, settings)
