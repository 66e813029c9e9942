"""Problems and tasks by name."""

import inspect
from collections.abc import Mapping
from typing import Any

from ..core.errors import as_model_error, setting_error, unknown_name
from ..core.goal_model import GoalModel
from ..core.model import Model
from ..core.plugins import load_object
from ..core.rng import Rng
from ..core.settings import Settings
from ..core.tabular_model import TabularModel, TabularSettings
from ..formats.pomdp_file import is_pomdp_file, read_tables
from ..problems.constrained_rocksample import ConstrainedRockSample
from ..problems.light_dark import LightDark
from ..problems.parking import Parking2d, Parking3d
from ..problems.pushbox import Pushbox2d, Pushbox3d
from ..problems.rocksample import RockSample
from ..problems.sensor_placement import SensorPlacement
from ..problems.tiger import Tiger
from ..problems.vdp_tag import VdpTag
from ..robots.auv.grid import CoastAuv, TrainingAuv, TunnelAuv
from ..robots.auv.task import AuvTask
from ..robots.insertion.planning.model import ContactLocalization
from ..robots.insertion.task import InsertionTask
from ..robots.mobile_base.stairwell import StairwellTask
from ..robots.mobile_base.task import NavigationTask
from ..robots.panda.benchmarks import RayTask, ShelfTask, SphereTask
from ..robots.panda.task import SphereRobotTask
from ..robots.pedestrian.task import PedestrianRobotTask, PedestrianTask
from ..robots.truck.planning.toy import TruckToy
from ..robots.truck.task import UnloadTask
from .goal_task import GoalTask
from .lattice import IndoorSlip, IndoorStart, RoughTerrain
from .model_task import ModelTask
from .scenes import DroneTask, MazeTask, RandomTask
from .task import Task

PROBLEMS: dict[str, type[Task] | type[Model]] = {
    "navigation": NavigationTask,
    "stairwell": StairwellTask,
    "tiger": Tiger,
    "rocksample": RockSample,
    "constrained-rocksample": ConstrainedRockSample,
    "light-dark": LightDark,
    "maze-2d": MazeTask,
    "random-3d": RandomTask,
    "multi-drone": DroneTask,
    "sphere-search": SphereTask,
    "sphere-search-robot": SphereRobotTask,
    "ray-detect": RayTask,
    "shelf-move": ShelfTask,
    "pedestrian": PedestrianTask,
    "pedestrian-robot": PedestrianRobotTask,
    "pushbox-2d": Pushbox2d,
    "pushbox-3d": Pushbox3d,
    "parking-2d": Parking2d,
    "parking-3d": Parking3d,
    "vdp-tag": VdpTag,
    "sensor-placement": SensorPlacement,
    "auv": AuvTask,
    "auv-training": TrainingAuv,
    "auv-tunnel": TunnelAuv,
    "auv-coast": CoastAuv,
    "contact-localization": ContactLocalization,
    "insertion": InsertionTask,
    "indoor-slip": IndoorSlip,
    "indoor-start": IndoorStart,
    "rough-terrain": RoughTerrain,
    "truck-toy": TruckToy,
    "truck-unloading": UnloadTask,
}


def model_type(name: str) -> type[Model]:
    """The class of a built-in problem's model, which takes no map and no compiling to find."""
    source = PROBLEMS[name]
    return source.model_type if issubclass(source, Task) else source


def task_rng(seed: int) -> Rng:
    """The node and `solve` draw a problem's instance from this, so that a policy fits both."""
    return Rng(seed, 0)


class Problem:
    """A built-in name, a `.pomdp` file, `module:name` or `file.py:name`, with checked settings.

    The name stands for a subclass of `Task` or of `Model`, or for a model itself. `steps` is a
    limit on the run, which an undiscounted file needs to be told.
    """

    def __init__(
        self, name: str, settings: Mapping[str, Any] | None = None, steps: int | None = None
    ) -> None:
        self.name = name
        self.source: Any
        self.settings: Any
        if is_pomdp_file(name):
            self.settings = TabularSettings.from_mapping(settings or {}, "problem.")
            tables = read_tables(name)
            horizon = self.settings.horizon or (steps if tables.discount == 1 else None)
            self.source = TabularModel(tables, TabularSettings(horizon))
            return
        if ":" not in name and name not in PROBLEMS:
            raise unknown_name("problem", name, PROBLEMS)
        self.source = PROBLEMS[name] if name in PROBLEMS else load_object(name)
        is_class = inspect.isclass(self.source) and issubclass(self.source, Task | Model)
        if not is_class and not isinstance(self.source, Model):
            raise setting_error(f"problem '{name}' is neither a Model nor a Task")
        settings_type = self.source.settings_type if is_class else Settings
        self.settings = settings_type.from_mapping(settings or {}, "problem.")

    def make_task(self, rng: Rng) -> Task:
        with as_model_error(f"cannot set up problem '{self.name}'"):
            if isinstance(self.source, Model):
                return _task_of(self.source, rng)
            if issubclass(self.source, Task):
                return self.source(self.settings, rng)
            takes_settings = self.source.settings_type is not Settings
            return _task_of(self.source(self.settings) if takes_settings else self.source(), rng)


def _task_of(model: Model, rng: Rng) -> Task:
    return GoalTask(model, rng) if isinstance(model, GoalModel) else ModelTask(model, rng)
