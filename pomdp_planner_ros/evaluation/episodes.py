"""Closed-loop episodes in one process."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.errors import ErrorCode, InputError, as_model_error, model_error
from ..core.rng import Rng
from ..solvers.catalog import find_solver
from ..tasks.catalog import Problem, task_rng
from ..tasks.mission import Mission, MissionResult
from ..tasks.stored_policy import StoredPolicy
from ..tasks.world import World
from .experiment import Experiment

# Separate streams, so that every solver meets the same starts and goals.
_WORLD, _TASK, _SOLVER = range(3)


@dataclass(frozen=True)
class Episode:
    number: int
    success: bool | None  # None for a problem without a goal
    ending: str  # the name of an ErrorCode
    discounted_return: float
    total_return: float
    steps: int
    decisions: int
    simulations: int
    planning_seconds: float
    metrics: dict[str, float]


class EpisodeRunner:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._solver = find_solver(experiment.solver)
        self._policy = StoredPolicy(experiment.policy) if experiment.policy else None
        given = experiment.problem_settings
        given = self._policy.problem_settings(experiment.problem, given) if self._policy else given
        problem = Problem(experiment.problem, given, experiment.steps)
        self.scenario = problem.make_scenario(experiment.simulator_settings)

    def prepare(self, number: int) -> tuple[Mission, World]:
        experiment = self._experiment
        drawn = task_rng(experiment.seed) if self._policy else Rng(experiment.seed, number, _TASK)
        with as_model_error(f"cannot set up an episode of '{experiment.problem}'"):
            task, world = self.scenario.episode(drawn, Rng(experiment.seed, number, _WORLD))
            task.begin(task.model_for(None))
        rng = Rng(experiment.seed, number, _SOLVER)
        planner = self._solver(task.model, experiment.solver_settings, rng)
        if self._policy:
            self._policy.give_to(planner)
        steps = experiment.steps or task.model.max_steps
        return Mission(task, planner, world, experiment.budget, steps), world

    def run(self, number: int) -> Episode:
        mission, world = self.prepare(number)
        with as_model_error(f"episode {number} of '{self._experiment.problem}' failed"):
            result = mission.run()
        # A faulty model is the user's to mend, not a score.
        if result.code == ErrorCode.MODEL_ERROR:
            raise InputError(result.code, result.message)
        success, metrics = score_of(world, result)
        discounts = mission.task.model.discount ** np.arange(len(world.rewards), dtype=float)
        return Episode(
            number=number,
            success=success,
            ending=result.code.name,
            discounted_return=float(discounts @ world.rewards),
            total_return=float(sum(world.rewards)),
            steps=result.steps,
            decisions=result.decisions,
            simulations=result.simulations,
            planning_seconds=result.planning_seconds,
            metrics={**metrics, "belief_collapses": float(mission.task.collapses)},
        )


def score_of(world: World, result: MissionResult) -> tuple[bool | None, dict[str, float]]:
    """Whether the goal was truly reached, or None if there is none, and the world's figures."""
    name = f"{type(world).__name__}.score()"
    with as_model_error(f"{name} failed"):
        score = world.score(result)
        if not isinstance(score, Mapping):
            raise model_error(f"{name} must return a dict of success and figures, not {score!r}")
        metrics = {key: float(value) for key, value in score.items() if key != "success"}
        if not np.isfinite([*metrics.values(), *world.rewards]).all():
            raise model_error(f"{name} or a reward holds NaN or infinity: {metrics}")
    success = score.get("success")
    return None if success is None else bool(success), metrics
