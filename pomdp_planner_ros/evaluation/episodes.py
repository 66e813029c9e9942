"""Closed-loop episodes in one process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import ErrorCode, InputError
from ..core.rng import Rng
from ..robots.auv.simulation.world import AuvWorld
from ..robots.auv.task import AuvTask
from ..robots.insertion.simulation.world import ArmWorld
from ..robots.insertion.task import InsertionTask
from ..robots.mobile_base.perception.surroundings import load_site
from ..robots.mobile_base.planning.site import Site
from ..robots.mobile_base.simulation.kinematic_base import KinematicBase
from ..robots.mobile_base.simulation.scenario import complete_trip, draw_true_start
from ..robots.mobile_base.task import NavigationTask
from ..robots.panda.simulation.world import PandaWorld
from ..robots.panda.task import SphereRobotTask
from ..robots.pedestrian.simulation.world import RoomWorld
from ..robots.pedestrian.task import PedestrianRobotTask
from ..robots.truck.simulation.world import TruckWorld
from ..robots.truck.task import UnloadTask
from ..solvers.catalog import find_solver
from ..tasks.catalog import Problem, task_rng
from ..tasks.mission import Mission
from ..tasks.stored_policy import StoredPolicy
from ..tasks.task import Task
from ..tasks.world import ModelWorld, World
from .experiment import Experiment

# Separate streams, so that every solver meets the same starts and goals.
_WORLD, _TASK, _SOLVER = range(3)
_WORLDS: dict[type, Any] = {
    AuvTask: AuvWorld,
    InsertionTask: ArmWorld,
    UnloadTask: TruckWorld,
    PedestrianRobotTask: RoomWorld,
    SphereRobotTask: PandaWorld,
    Task: ModelWorld,
}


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
        self._problem = Problem(experiment.problem, experiment.problem_settings, experiment.steps)
        self._policy = StoredPolicy(experiment.policy) if experiment.policy else None
        self._site: Site | None = None

    def prepare(self, number: int) -> tuple[Mission, World]:
        experiment = self._experiment
        drawn = task_rng(experiment.seed) if self._policy else Rng(experiment.seed, number, _TASK)
        world = self._make_world(drawn, Rng(experiment.seed, number, _WORLD))
        task = world.task
        task.begin(task.model_for(None))
        rng = Rng(experiment.seed, number, _SOLVER)
        planner = self._solver(task.model, experiment.solver_settings, rng)
        if self._policy:
            self._policy.give_to(planner)
        steps = experiment.steps or task.model.max_steps
        return Mission(task, planner, world, experiment.budget, steps), world

    def _make_world(self, rng: Rng, world_rng: Rng) -> World:
        source = self._problem.source
        if not (isinstance(source, type) and issubclass(source, NavigationTask)):
            made = self._problem.make_task(rng)
            world = next(one for kind, one in _WORLDS.items() if isinstance(made, kind))
            return world(made, world_rng)
        site = self._site = self._site or load_site(self._problem.settings)
        trip = complete_trip(site, self._problem.settings, world_rng)
        task = source(trip, rng, site)
        return KinematicBase(task, draw_true_start(site, trip, world_rng), world_rng)

    def run(self, number: int) -> Episode:
        mission, world = self.prepare(number)
        result = mission.run()
        # A faulty model is the user's to mend, not a score.
        if result.code == ErrorCode.MODEL_ERROR:
            raise InputError(result.code, result.message)
        success = world.finish(result.code == ErrorCode.SUCCEEDED)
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
            metrics={**world.metrics(), "belief_collapses": float(mission.task.collapses)},
        )
