"""pomdp-planner demo"""

import dataclasses
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from ..core.errors import ErrorCode
from ..core.particles import Particles
from ..core.planner import Decision
from ..evaluation.episodes import EpisodeRunner, Experiment
from ..evaluation.pictures import RunPicture
from ..evaluation.recording import Recording
from ..evaluation.results import check_writable
from ..formats.nav2_map import DEMO_GOAL, DEMO_START
from ..geometry.poses import Pose
from ..nodes.local_network import missing_for_ros
from ..sim.kinematic_base import GOAL_SLACK, KinematicBase
from ..tasks.mission import Mission, MissionResult
from .planning_options import experiment_from
from .progress import bar, compile_notice
from .report import Report, aligned

_PARTICLES_SHOWN = 150
_PROGRESS = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def run(options: Namespace) -> Report:
    experiment = _experiment(options)
    # Setting the run up here finds bad input before any process starts, and fills the cache.
    with compile_notice():
        mission, base = EpisodeRunner(experiment).prepare(0)
    assert isinstance(base, KinematicBase)
    picture_file, animation_file = options.out / "run.png", options.out / "run.gif"
    check_writable(picture_file)
    check_writable(animation_file)
    over_ros = _can_use_ros(options)
    task = base.task
    settings, route = task.settings, task.model.route
    recording = Recording(settings.goal, base.initial_belief.thinned(_PARTICLES_SHOWN))
    whole_way = min(route.cost(*base.true_path[0][:2]), 1e4) + 1e-3

    with bar(total=1.0, desc="driving", bar_format=_PROGRESS) as progress:

        def advance(pose: Pose) -> None:
            progress.update(max(1 - route.cost(*pose[:2]) / whole_way - progress.n, 0.0))

        recording.on_pose = advance
        if over_ros:
            result = _run_over_ros(options, experiment, mission, base, recording)
        else:
            result = _run_in_process(mission, base, recording)

    data = _outcome(result, recording, settings.goal_tolerance, over_ros)
    data |= {
        "solver": experiment.solver,
        "start": list(settings.start),
        "goal": list(settings.goal),
    }
    data |= {"picture": str(picture_file), "animation": str(animation_file)}
    verdict = "goal reached" if data["success"] else f"goal not reached ({result.code.name})"
    title = f"{experiment.solver}: {verdict}, {data['goal_error']:.2f} m off"
    picture = RunPicture(task.site.grid, settings, recording, title)
    picture.save_picture(picture_file)
    picture.save_animation(
        animation_file, lambda frames: bar(frames, desc="drawing", bar_format=_PROGRESS)
    )
    return Report(data, _describe(data), 0 if data["success"] else 1)


def _experiment(options: Namespace) -> Experiment:
    experiment = experiment_from(options, "navigation")
    flags = {"map": options.map, "start": options.start, "goal": options.goal}
    settings = {**experiment.problem_settings}
    settings |= {name: value for name, value in flags.items() if value is not None}
    if "map" not in settings:
        settings = {"start": DEMO_START, "goal": DEMO_GOAL, **settings}
    return dataclasses.replace(experiment, problem_settings=settings)


def _can_use_ros(options: Namespace) -> bool:
    missing = missing_for_ros()
    if options.no_ros or missing:
        reason = "as asked" if options.no_ros else f"since {missing} is not installed"
        print(f"Running in one process, without ROS 2 or physics, {reason}.", file=sys.stderr)
    return not (options.no_ros or missing)


def _run_in_process(mission: Mission, base: KinematicBase, recording: Recording) -> MissionResult:
    def catch_up() -> None:
        for index in range(len(recording.true_poses), len(base.true_path)):
            recording.add_pose(base.times[index], base.true_path[index])

    def record(belief: Particles, decision: Decision) -> None:
        catch_up()
        recording.beliefs.append((base.times[-1], belief.thinned(_PARTICLES_SHOWN)))
        recording.plans.append((base.times[-1], np.array(base.task.path(belief, decision.actions))))

    mission.on_decision = record
    result = mission.run()
    catch_up()
    recording.collisions, recording.seconds = int(base.collided), base.times[-1]
    return result


def _run_over_ros(
    options: Namespace,
    experiment: Experiment,
    mission: Mission,
    base: KinematicBase,
    recording: Recording,
) -> MissionResult:
    from ..nodes.demo_client import run_over_ros

    settings, budget = base.task.settings, experiment.budget
    planner: dict[str, Any] = {
        "use_sim_time": True,
        "solver": experiment.solver,
        "seed": experiment.seed,
        "planning_time": budget.seconds or 0.0,
        "planning_simulations": budget.simulations,
    }
    planner |= {f"problem.{name}": value for name, value in dataclasses.asdict(settings).items()}
    solver = mission.planner.settings
    planner |= {f"solver.{name}": getattr(solver, name) for name in experiment.solver_settings}
    simulator = {name: getattr(settings, name) for name in ("map", "odometry_noise", "lidar_noise")}
    simulator |= {"start": base.true_path[0], "speed": options.speed, "seed": experiment.seed}
    return run_over_ros(planner, simulator, recording, options.out)


def _outcome(
    result: MissionResult, recording: Recording, tolerance: float, over_ros: bool
) -> dict[str, Any]:
    error = recording.goal_error()
    arrived = result.code == ErrorCode.SUCCEEDED and error <= tolerance + GOAL_SLACK
    return {
        "success": arrived and not recording.collisions,
        "collisions": recording.collisions,
        "goal_error": error,
        "sim_seconds": recording.seconds,
        "ros": over_ros,
        "result": result.code.name,
        "message": result.message,
        "decisions": result.decisions,
        "simulations": result.simulations,
    }


def _describe(data: dict[str, Any]) -> str:
    return aligned(
        [
            ("goal reached", "yes" if data["success"] else "no"),
            ("planner's result", f"{data['result']}: {data['message']}"),
            ("true distance to goal", f"{data['goal_error']:.2f} m"),
            ("collisions", data["collisions"]),
            ("simulated time", f"{data['sim_seconds']:.0f} s, {data['decisions']} decisions"),
            ("ran", "over ROS 2" if data["ros"] else "in one process, without ROS 2"),
            ("pictures", f"{data['picture']}, {data['animation']}"),
        ]
    )
