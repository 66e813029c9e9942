"""Problems and tasks by name."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

from ..built_ins import PROBLEMS
from ..core.errors import as_model_error, model_error, setting_error, unknown_name
from ..core.goal_model import GoalModel
from ..core.model import Model
from ..core.plugins import load_object
from ..core.rng import Rng
from ..core.settings import Settings
from ..core.tabular_model import TabularModel, TabularSettings
from ..formats.pomdp_file import is_pomdp_file, read_tables
from .goal_task import GoalTask
from .model_task import ModelTask
from .model_world import ModelScenario
from .task import Task
from .world import Scenario


def model_type(name: str) -> type[Model]:
    """The class of a built-in problem's model, which takes no map and no compiling to find."""
    source = load_object(PROBLEMS[name])
    return source.model_type if issubclass(source, Task) else source


def task_rng(seed: int) -> Rng:
    """The node and `solve` draw a problem's instance from this, so that a policy fits both."""
    return Rng(seed, 0)


def settings_type_of(name: str) -> type[Settings]:
    return TabularSettings if is_pomdp_file(name) else _load(name)[1]


def _load(name: str) -> tuple[Any, type[Settings]]:
    if ":" not in name and name not in PROBLEMS:
        raise unknown_name("problem", name, PROBLEMS)
    source = load_object(PROBLEMS.get(name, name))
    is_class = inspect.isclass(source) and issubclass(source, Task | Model)
    if not is_class and not isinstance(source, Model):
        raise setting_error(f"problem '{name}' is neither a Model nor a Task")
    return source, source.settings_type if is_class else Settings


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
        self.source, settings_type = _load(name)
        self.settings = settings_type.from_mapping(settings or {}, "problem.")

    @property
    def is_task(self) -> bool:
        return inspect.isclass(self.source) and issubclass(self.source, Task)

    def make_task(self, rng: Rng) -> Task:
        with as_model_error(f"cannot set up problem '{self.name}'"):
            if isinstance(self.source, Model):
                return _task_of(self.source, rng)
            if self.is_task:
                task = self.source(self.settings, rng)
                task.is_begun = False  # whatever its constructor did
                return task
            takes_settings = self.source.settings_type is not Settings
            return _task_of(self.source(self.settings) if takes_settings else self.source(), rng)

    def make_scenario(self, simulator_settings: Mapping[str, Any] | None = None) -> Scenario:
        """The task's own, or else one in which its model plays the world."""
        given: Any = getattr(self.source, "scenario", None) if self.is_task else None
        given = load_object(given) if isinstance(given, str) else given or ModelScenario
        with as_model_error(f"cannot set up the scenario of '{self.name}'"):
            scenario = given() if inspect.isclass(given) else copy.copy(given)
        if not isinstance(scenario, Scenario):
            raise model_error(f"the scenario of '{self.name}' must be a Scenario, not {given!r}")
        scenario.settings, scenario._problem = self.settings, self
        if simulator_settings:
            if scenario.simulator_settings_type is None:
                key = f"simulator.{next(iter(simulator_settings))}"
                raise setting_error(f"{key}: the simulator of '{self.name}' takes no settings")
            typed = scenario.simulator_settings_type.from_mapping(simulator_settings, "simulator.")
            scenario.simulator_overrides = {key: getattr(typed, key) for key in simulator_settings}
        return scenario


def make_task(name: str, settings: Mapping[str, Any] | None = None, rng: Rng | None = None) -> Task:
    """A built-in problem, a `.pomdp` file, `module:name` or `file.py:name`, as a task.

    `settings` are those of `problem.KEY`, without the prefix.
    """
    return Problem(name, settings).make_task(rng or task_rng(0))


def _task_of(model: Model, rng: Rng) -> Task:
    return GoalTask(model, rng) if isinstance(model, GoalModel) else ModelTask(model, rng)
