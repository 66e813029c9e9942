"""An AUV follows its waypoints under shipping lanes, and surfaces for GPS when it must."""

import dataclasses
from typing import Any

import numpy as np

from ....core.errors import setting_error
from ....core.particles import Particles
from ....core.planner import Decision
from ....evaluation.experiment import Experiment
from ....evaluation.recording import PARTICLES_SHOWN, Recording
from ....geometry.poses import Pose
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ..passage import OPEN_SEA
from .instruments import STEPS_PER_FIX
from .picture import AuvPicture, surfacings_of
from .world import AuvWorld, sea_of


class AuvDemo(Demo):
    problem, solver, seconds, speed = "auv", "cc-pomcp", 0.05, 40.0
    takes_places = True
    counts = ("localizations",)
    world: AuvWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        settings = {"datum": OPEN_SEA, **experiment.problem_settings}
        if options.map is not None:
            settings["map"] = options.map
        if (options.start is None) != (options.goal is None):
            raise setting_error("--start and --goal go together here: they replace the waypoints")
        if options.start is not None and options.goal is not None:
            settings["waypoints"] = [*options.start[:2], *options.goal]
        super().__init__(options, dataclasses.replace(experiment, problem_settings=settings))
        task = self.task
        self._waypoints = task.passage.waypoints.tolist()
        self._route = task.passage.chart.centres[task.model.voyage.route.cells]
        belief = task.belief().thinned(PARTICLES_SHOWN)
        self._recording = Recording(tuple(self._waypoints[-1]), belief)

    def _follow(self, progress: Progress) -> None:
        reached = 0

        def advance(pose: Pose) -> None:
            nonlocal reached
            reached += int(np.square(self._route[reached:][:4] - pose[:2]).sum(axis=1).argmin())
            progress((reached + 1) / len(self._route))

        self._recording.on_pose = advance

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, recording = self.world.body, self._recording

        def record_pose() -> None:
            if body.steps % STEPS_PER_FIX == 0:
                recording.add_pose(body.seconds, body.pose, -body.depth)

        def record_decision(belief: Particles, _: Decision) -> None:
            recording.add_decision(body.seconds, belief, self._route)

        self._follow(progress)
        self.world.on_step, self.mission.on_decision = record_pose, record_decision
        result = self.mission.run()
        recording.add_pose(body.seconds, body.pose, -body.depth)
        recording.collisions, recording.seconds = body.collisions, body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from ....nodes.demo.recorders import record_mobile_robot

        self._follow(progress)
        task, recording, node = self.task, self._recording, "auv_simulator_node"
        given = sea_of(task.settings) | {"start": self.options.start}
        given |= self.scenario.simulator_overrides
        recorder = record_mobile_robot(node, recording)
        risk = task.settings.risk if "costs" in self.mission.planner.needs else 0.0
        result, recording.seconds = self.drive(node, given, recorder, risk=risk)
        return result

    def planner_parameters(self) -> dict[str, Any]:
        return super().planner_parameters() | {"command_rate": 5.0}

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        recording = self._recording
        is_near = self.world.is_at_goal(*recording.true_poses[-1][1][:2])
        return recording.outcome(result.succeeded and is_near) | {
            "localizations": len(surfacings_of(recording)),
            "start": self._waypoints[0],
            "goal": self._waypoints[-1],
        }

    def drawing(self, title: str) -> AuvPicture:
        return AuvPicture(self.task.passage.chart, self._route, self._recording, title)
