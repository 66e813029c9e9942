"""What a scenario of the demo supplies."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol

from ...core.errors import setting_error
from ...evaluation.episodes import EpisodeRunner
from ...evaluation.experiment import Experiment
from ...tasks.mission import MissionResult

Progress = Callable[[float], None]  # is told the share of the task that is done


class Drawing(Protocol):
    def save_picture(self, path: Path) -> None: ...

    def save_animation(self, path: Path, progress: Callable[[Any], Iterable[Any]]) -> None: ...


@dataclass(frozen=True)
class DemoOptions:
    name: str
    out: Path
    speed: float
    map: str | None = None
    start: Sequence[float] | None = None
    goal: Sequence[float] | None = None


class Demo(ABC):
    """Making one finds bad input before any process starts, and fills the kernel cache."""

    problem: ClassVar[str]
    solver: ClassVar[str] = "rop-ras3"  # this and the next three are defaults of flags
    seconds: ClassVar[float] = 0.3
    speed: ClassVar[float] = 5.0
    steps: ClassVar[int | None] = None
    takes_places: ClassVar[bool] = False  # a map, a start and a goal
    counts: ClassVar[tuple[str, ...]] = ()  # keys of its outcome that the report shows too
    has_simulator_node: ClassVar[bool] = True

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        for flag in ("map", "start", "goal"):
            if getattr(options, flag) is not None and not self.takes_places:
                raise setting_error(f"--{flag} has no meaning for demo {options.name}")
        runner = EpisodeRunner(experiment)
        self.options, self.experiment = options, experiment
        self.mission, self.world = runner.prepare(0)
        self.task: Any = self.mission.task
        self.scenario: Any = runner.scenario

    @abstractmethod
    def run_in_process(self, progress: Progress) -> MissionResult: ...

    def run_over_ros(self, progress: Progress) -> MissionResult:
        """Needed if it `has_simulator_node`."""
        raise NotImplementedError

    @abstractmethod
    def outcome(self, result: MissionResult) -> dict[str, Any]:
        """By the simulator's truth: at least success, collisions, goal_error and sim_seconds."""

    def simulator_note(self) -> str:
        """What its simulator node runs, if there is a choice."""
        return ""

    def shortfall(self, goal_error: Any) -> str:
        return "" if goal_error is None else f"{goal_error:.3g} m off"

    @abstractmethod
    def drawing(self, title: str) -> Drawing | None: ...

    def drive(
        self,
        simulator: str,
        settings: Mapping[str, Any],
        recorder: Any,
        remaps: Sequence[str] = (),
        **goal: Any,
    ) -> tuple[MissionResult, float]:
        """Over ROS: the result, and the simulated seconds that it took."""
        from .client import Simulator, run_over_ros

        options = self.options
        given = {**settings, "speed": options.speed, "seed": self.experiment.seed}
        node = Simulator(simulator, given, remaps)
        return run_over_ros(self.planner_parameters(), node, recorder, options.out, **goal)

    def planner_parameters(self) -> dict[str, Any]:
        experiment, solver = self.experiment, self.mission.planner.settings
        problem = dataclasses.asdict(self.mission.task.settings)
        return {
            "use_sim_time": True,
            "task": experiment.problem,
            "solver": experiment.solver,
            "seed": experiment.seed,
            "policy": experiment.policy,
            "planning_time": experiment.budget.seconds or 0.0,
            "planning_simulations": experiment.budget.simulations,
            **{f"problem.{name}": value for name, value in problem.items()},
            **{f"solver.{name}": getattr(solver, name) for name in experiment.solver_settings},
        }
