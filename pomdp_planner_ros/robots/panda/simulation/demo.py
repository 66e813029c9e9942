"""A Panda visits the light to learn where its target is, and then reaches it."""

from argparse import Namespace
from typing import Any

import numpy as np

from ....core.errors import ErrorCode
from ....nodes.demo.demo import Demo, Progress, experiment_of, refuse_places
from ....tasks.mission import MissionResult
from ..benchmarks import panda
from .picture import ArmPicture, ArmRecording
from .world import PandaWorld

_USUAL_SECONDS = 20.0


class ArmDemo(Demo):
    world: PandaWorld

    def __init__(self, options: Namespace) -> None:
        refuse_places(options)
        super().__init__(options, experiment_of(options, "sphere-search-robot", steps=400))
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
        from ....nodes.demo.recorders import record_panda

        name, given = "panda_simulator_node", {"scene": self.world.task.settings.scene}
        result, self._seconds = self.drive(name, given, record_panda(name, self._recording))
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        recording = self._recording
        error = float(np.linalg.norm(recording.tip.values[-1] - recording.target))
        has_arrived = (
            result.code == ErrorCode.SUCCEEDED and error <= self.world.task.scene.target_radius
        )
        return {
            "success": has_arrived and not recording.collisions,
            "collisions": recording.collisions,
            "goal_error": error,
            "sim_seconds": self._seconds,
        }

    def drawing(self, title: str) -> ArmPicture:
        return ArmPicture(panda().chain, self.world.task.scene, self._recording, title)


SCENARIO = ArmDemo
