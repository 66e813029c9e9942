"""A Stretch drives across a building."""

import dataclasses
from typing import Any

import numpy as np

from ....core.particles import Particles
from ....core.planner import Decision
from ....evaluation.experiment import Experiment
from ....evaluation.recording import PARTICLES_SHOWN, Recording
from ....formats.nav2_map import DEMO_GOAL, DEMO_START
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from .body import best_body
from .kinematic_base import GOAL_SLACK, KinematicBase
from .picture import NavigationPicture


class NavigateDemo(Demo):
    takes_places = True
    problem = "navigation"
    world: KinematicBase

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        flags = {"map": options.map, "start": options.start, "goal": options.goal}
        settings = {**experiment.problem_settings}
        settings |= {name: value for name, value in flags.items() if value is not None}
        if "map" not in settings and self.problem == "navigation":
            settings = {"start": DEMO_START, "goal": DEMO_GOAL, **settings}
        super().__init__(options, dataclasses.replace(experiment, problem_settings=settings))
        self._settings = self.task.settings
        belief = self.scenario.initial_belief.thinned(PARTICLES_SHOWN)
        self._recording = Recording(self._settings.goal, belief)

    def _follow(self, progress: Progress) -> None:
        route = self.task.model.route
        whole_way = min(route.cost(*self.world.true_path[0][:2]), 1e4) + 1e-3
        self._recording.on_pose = lambda pose: progress(1 - route.cost(*pose[:2]) / whole_way)

    def run_in_process(self, progress: Progress) -> MissionResult:
        base, recording = self.world, self._recording

        def catch_up() -> None:
            for index in range(len(recording.true_poses), len(base.true_path)):
                recording.add_pose(base.times[index], base.true_path[index])

        def record(belief: Particles, decision: Decision) -> None:
            catch_up()
            plan = np.array(self.task.path(belief, decision.actions))
            recording.add_decision(base.times[-1], belief, plan)

        self._follow(progress)
        self.mission.on_decision = record
        result = self.mission.run()
        catch_up()
        recording.collisions, recording.seconds = int(base.collided), base.times[-1]
        return result

    def simulator_note(self) -> str:
        if best_body() == "pybullet":
            return "on a Stretch in pybullet"
        return "on a kinematic Stretch (for physics, install the `sim` extra, which has pybullet)"

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from ....nodes.demo.recorders import record_mobile_robot

        self._follow(progress)
        settings, recording, node = self._settings, self._recording, "simulator_node"
        shared = ("map", "keepout", "odometry_noise", "lidar_range", "lidar_noise")
        given = {name: getattr(settings, name) for name in shared}
        given |= {"start": self.world.true_path[0], "body": best_body()}
        recorder, remaps = record_mobile_robot(node, recording), ["cmd_vel:=stretch/cmd_vel"]
        result, recording.seconds = self.drive(node, given, recorder, remaps, target=recording.goal)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        recording, settings = self._recording, self._settings
        is_near = recording.goal_error() <= settings.goal_tolerance + GOAL_SLACK
        arrived = result.succeeded and is_near
        trip = {"start": list(settings.start), "goal": list(settings.goal)}
        return recording.outcome(arrived) | trip

    def drawing(self, title: str) -> NavigationPicture:
        return NavigationPicture(self.task.site, self._settings, self._recording, title)


class StairwellDemo(NavigateDemo):
    """It does not know which of two starts is its own, and keeps clear of a stairwell."""

    problem, speed = "stairwell", 3.0
