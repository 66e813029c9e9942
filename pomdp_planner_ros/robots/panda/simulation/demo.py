"""A Panda visits the light to learn where its target is, and then reaches it."""

from typing import Any

import numpy as np

from ....evaluation.experiment import Experiment
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ..benchmarks import panda
from .picture import ArmPicture, ArmRecording
from .world import PandaWorld

_USUAL_SECONDS = 20.0


class ArmDemo(Demo):
    problem, seconds, speed, steps = "sphere-search-robot", 0.25, 3.0, 400
    world: PandaWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        super().__init__(options, experiment)
        self._recording, self._seconds = ArmRecording(), 0.0

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, recording = self.world.body, self._recording

        def record() -> None:
            recording.joints.add(body.seconds, body.angles)
            recording.tip.add(body.seconds, body.tip)
            progress(min(body.seconds / _USUAL_SECONDS, 0.95))

        self.world.on_step = record
        result = self.mission.run()
        recording.target, recording.collisions = body.target, body.collisions
        self._seconds = body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from .recorder import record_panda

        name, given = "panda_simulator_node", {"scene": self.task.settings.scene}
        result, self._seconds = self.drive(name, given, record_panda(name, self._recording))
        return result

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
        return ArmPicture(panda().chain, self.task.scene, self._recording, title)
