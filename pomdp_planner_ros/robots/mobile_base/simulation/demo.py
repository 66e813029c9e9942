"""A Stretch drives across a building."""

import dataclasses
import math
from typing import Any

import numpy as np

from ....core.particles import Particles
from ....core.planner import Decision
from ....evaluation.experiment import Experiment
from ....evaluation.recording import PARTICLES_SHOWN, Recording
from ....formats.nav2_map import DEMO_GOAL, DEMO_MAP, DEMO_START
from ....geometry.poses import Pose
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ..planning.maps import load_site
from .bay import BayWorld
from .body import best_body
from .kinematic_base import GOAL_SLACK, KinematicBase
from .people import People
from .picture import NavigationPicture


class NavigateDemo(Demo):
    takes_places = True
    problem = "navigation"
    world: KinematicBase
    world_map: str | None = None  # what is really there, if not what the planner is told
    people = 0
    remaps: tuple[str, ...] = ("cmd_vel:=stretch/cmd_vel",)

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        flags = {"map": options.map, "start": options.start, "goal": options.goal}
        settings = {**experiment.problem_settings}
        settings |= {name: value for name, value in flags.items() if value is not None}
        if "map" not in settings and self.problem == "navigation":
            settings = {"start": DEMO_START, "goal": DEMO_GOAL, **settings}
        super().__init__(options, dataclasses.replace(experiment, problem_settings=settings))
        self._settings, self._first_model = self.task.settings, self.task.model
        belief = self.scenario.initial_belief.thinned(PARTICLES_SHOWN)
        self._recording = Recording(self._settings.goal[:2], belief)

    def _follow(self, progress: Progress) -> None:
        whole_way = min(self._way_left(self.world.true_path[0]), 1e4) + 1e-3
        self._recording.on_pose = lambda pose: progress(
            max(1 - self._way_left(pose) / whole_way, 0)
        )

    def _way_left(self, pose: Pose) -> float:
        return self._first_model.route.cost(*pose[:2])

    def run_in_process(self, progress: Progress) -> MissionResult:
        base, recording = self.world, self._recording

        def catch_up() -> None:
            for index in range(len(recording.true_poses), len(base.true_path)):
                recording.add_pose(base.times[index], base.true_path[index])
                recording.people.append((base.times[index], base.people_path[index]))

        def record(belief: Particles, decision: Decision) -> None:
            catch_up()
            plan = np.array(self.task.path(belief, decision.actions))
            recording.add_decision(base.times[-1], belief, plan)
            for mark in self.task.marks():
                recording.marks[mark.kind].append((base.times[-1], mark.points))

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
        from ....nodes.demo.recorders import record_marks, record_mobile_robot, record_people

        self._follow(progress)
        settings, recording, node = self._settings, self._recording, "simulator_node"
        shared = ("map", "keepout", "odometry_noise", "lidar_range", "lidar_noise")
        given = {name: getattr(settings, name) for name in shared}
        given |= {"start": self.world.true_path[0], "body": best_body(), "people": self.people}
        given["map"] = self.world_map or settings.map
        recorder = record_mobile_robot(node, recording) | record_marks(recording)
        recorder |= record_people(node, recording)
        # A target has no heading, which problem.goal may have.
        target = recording.goal if len(settings.goal) == 2 else None
        result, recording.seconds = self.drive(node, given, recorder, self.remaps, target=target)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        recording, settings = self._recording, self._settings
        is_near = recording.goal_error() <= settings.goal_tolerance + GOAL_SLACK
        arrived = result.succeeded and is_near
        trip = {"start": list(settings.start), "goal": list(settings.goal)}
        return recording.outcome(arrived) | trip

    def drawing(self, title: str) -> NavigationPicture:
        site = self.world.site if self._settings.mapless else self.task.site
        return NavigationPicture(site, self._settings, self._recording, title, self.world.site)


class ClutterDemo(NavigateDemo):
    """Its map is out of date: a door is shut, a rack has gone, and crates stand in the way."""

    takes_places, seconds, speed = False, 0.05, 3.0
    world_map = str(DEMO_MAP.with_stem("store-today"))
    remaps = (*NavigateDemo.remaps, "imu:=imu_mobile_base")

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        scene = {
            "map": str(DEMO_MAP.with_stem("store")),
            "start": (1.2, 1.5, 0),
            "goal": (10.5, 1.5),
        }
        settings = scene | {**experiment.problem_settings}
        super().__init__(options, dataclasses.replace(experiment, problem_settings=settings))
        self.world.site = load_site(dataclasses.replace(self._settings, map=self.world_map))


class CrowdDemo(NavigateDemo):
    """It crosses a foyer among people who take no notice of it, and sees only their legs."""

    seconds, speed, people = 0.05, 1.0, 4
    remaps = ClutterDemo.remaps

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        settings = {"max_speed": 0.3, "max_turn_rate": 1.2, **experiment.problem_settings}
        if options.map is None and "map" not in settings:
            foyer = str(DEMO_MAP.with_stem("foyer"))
            settings = {"map": foyer, "start": (3.0, 3.5, 0), "goal": (11.0, 5.5), **settings}
        super().__init__(options, dataclasses.replace(experiment, problem_settings=settings))
        world = self.world
        world.people = People(world.site.grid, self.people, world.true_path[0], experiment.seed)


class StairwellDemo(NavigateDemo):
    """It does not know which of two starts is its own, and keeps clear of a stairwell."""

    problem, speed = "stairwell", 3.0


class DockingDemo(NavigateDemo):
    """It parks in a bay that is 14 cm wider than itself."""

    problem, solver, seconds, speed = "docking", "advt", 0.05, 2.0
    remaps = ClutterDemo.remaps
    world: BayWorld

    def _way_left(self, pose: Pose) -> float:
        return math.dist(pose[:2], self._recording.goal)

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        outcome, pose = super().outcome(result), self._recording.true_poses[-1][1]
        return outcome | {"success": outcome["success"] and self.world.is_parked(pose)}
