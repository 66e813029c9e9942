"""What a scenario of the demo supplies."""

import dataclasses
from abc import ABC, abstractmethod
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...cli.arguments import SCENARIOS
from ...cli.planning_options import experiment_from
from ...core.errors import setting_error
from ...evaluation.episodes import EpisodeRunner
from ...evaluation.experiment import Experiment
from ...evaluation.pictures import RunPicture
from ...evaluation.timeline import TimelinePicture
from ...tasks.mission import MissionResult

Progress = Callable[[float], None]  # is told the share of the task that is done


def experiment_of(options: Namespace, problem: str, steps: int | None = None) -> Experiment:
    defaults = SCENARIOS[options.scenario]
    return experiment_from(options, problem, steps, defaults.seconds, defaults.solver)


def refuse_places(options: Namespace) -> None:
    for flag in ("map", "start", "goal"):
        if getattr(options, flag) is not None:
            raise setting_error(f"--{flag} has no meaning for demo {options.scenario}")


class Demo(ABC):
    """Making one finds bad input before any process starts, and fills the kernel cache."""

    def __init__(self, options: Namespace, experiment: Experiment) -> None:
        self.options, self.experiment = options, experiment
        self.mission, self.world = EpisodeRunner(experiment).prepare(0)

    @abstractmethod
    def run_in_process(self, progress: Progress) -> MissionResult: ...

    @abstractmethod
    def run_over_ros(self, progress: Progress) -> MissionResult: ...

    @abstractmethod
    def outcome(self, result: MissionResult) -> dict[str, Any]:
        """By the simulator's truth: at least success, collisions, goal_error and sim_seconds."""

    def shortfall(self, goal_error: float) -> str:
        return f"{goal_error:.3g} m off"

    @abstractmethod
    def drawing(self, title: str) -> RunPicture | TimelinePicture: ...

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
        given = {**settings, "speed": options.speed, "seed": options.seed}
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
