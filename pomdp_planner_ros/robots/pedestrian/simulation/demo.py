"""A Stretch crosses a room, and keeps clear of a pedestrian whom it cannot see."""

import math
from typing import Any

import numpy as np

from ....core.particles import Particles
from ....core.planner import Decision
from ....evaluation.experiment import Experiment
from ....evaluation.recording import PARTICLES_SHOWN, Recording
from ....evaluation.timeline import Timeline
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from .picture import PedestrianPicture
from .world import RoomWorld, is_at_goal


class PedestrianDemo(Demo):
    problem, seconds, speed = "pedestrian-robot", 0.1, 2.0
    world: RoomWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        super().__init__(options, experiment)
        task, self._walker = self.task, Timeline()
        x, y = task.scene.goal
        self._recording = Recording((x, y), task.belief().thinned(PARTICLES_SHOWN))

    def _follow(self, progress: Progress) -> None:
        goal, start = self._recording.goal, self.task.scene.start
        whole_way = math.dist(start[:2], goal) + 1e-3
        self._recording.on_pose = lambda pose: progress(1 - math.dist(pose[:2], goal) / whole_way)

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, recording = self.world.body, self._recording

        def record_step() -> None:
            recording.add_pose(body.seconds, body.true_pose())
            self._walker.add(body.seconds, tuple(body.walker))

        def record_decision(belief: Particles, decision: Decision) -> None:
            plan = np.array(self.task.path(belief, decision.actions))
            recording.add_decision(body.seconds, belief, plan)

        self._follow(progress)
        self.world.on_step, self.mission.on_decision = record_step, record_decision
        result = self.mission.run()
        recording.collisions, recording.seconds = body.collisions, body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from .recorder import record_room

        self._follow(progress)
        name, remaps = "room_simulator_node", ("cmd_vel:=stretch/cmd_vel", "imu:=imu_mobile_base")
        recorder = record_room(name, self._recording, self._walker)
        given = {"scene": self.task.settings.scene}
        result, self._recording.seconds = self.drive(name, given, recorder, remaps)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        is_near = is_at_goal(self.task.scene, *self._recording.true_poses[-1][1][:2])
        return self._recording.outcome(result.succeeded and is_near)

    def drawing(self, title: str) -> PedestrianPicture:
        return PedestrianPicture(self.task.scene, self._recording, self._walker, title)
