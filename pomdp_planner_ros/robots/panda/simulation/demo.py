"""An arm visits the light to learn where its target is, and then reaches it."""

from typing import Any

import numpy as np

from ....evaluation.experiment import Experiment
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ....tasks.stretch import ACTION, JOINT_STATES
from .picture import ArmPicture, ArmRecording
from .stretch import StretchWorld
from .world import PandaWorld

_USUAL_SECONDS = 20.0


class ArmDemo(Demo):
    problem, seconds, speed, steps = "sphere-search-robot", 0.25, 3.0, 400
    world: PandaWorld | StretchWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        super().__init__(options, experiment)
        self._recording, self._seconds = ArmRecording(), 0.0
        self._is_stretch = self.task.settings.robot == "stretch"

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, recording = self.world.body, self._recording

        def record() -> None:
            recording.joints.add(body.seconds, body.angles)
            recording.tip.add(body.seconds, body.tip)
            progress(min(body.seconds / _USUAL_SECONDS, 0.95))

        self.world.on_step = record
        result = self.mission.run()
        recording.target, recording.collisions = body.room.target, body.collisions
        self._seconds = body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from .recorder import record_arm

        name, settings = "panda_simulator_node", self.task.settings
        topic = JOINT_STATES if self._is_stretch else "joint_states"
        recorder = record_arm(name, topic, len(self.task.chain.names), self._recording)
        given = {"scene": settings.scene, "robot": settings.robot}
        result, self._seconds = self.drive(name, given, recorder)
        return result

    def planner_parameters(self) -> dict[str, Any]:
        wiring = {"trajectory_action": ACTION, "joint_states_topic": JOINT_STATES}
        return super().planner_parameters() | (wiring if self._is_stretch else {})

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        recording = self._recording
        error = float(np.linalg.norm(recording.tip.values[-1] - recording.target))
        has_arrived = result.succeeded and error <= self.task.scene.target_radius
        return {
            "success": has_arrived and not recording.collisions,
            "collisions": recording.collisions,
            "goal_error": error,
            "sim_seconds": self._seconds,
        }

    def drawing(self, title: str) -> ArmPicture:
        return ArmPicture(self.task.chain, self.task.scene, self._recording, title)
