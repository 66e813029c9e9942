"""An arm finds a socket by touch, and inserts its plug."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....core.errors import setting_error
from ....evaluation.experiment import Experiment
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ..settings import ARMS
from .picture import InsertionPicture, InsertionRecording
from .world import ArmWorld, given_to_simulator, is_seated, seat_error


class InsertionDemo(Demo):
    problem, solver, seconds = "insertion", "lazy-lao-star", 30.0
    counts = ("recoveries",)
    world: ArmWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        given = experiment.problem_settings
        if given.get("urdf") not in (None, *ARMS) or given.get("tip_link"):
            cause = f"set problem.urdf to {' or '.join(ARMS)}, and leave out problem.tip_link"
            raise setting_error(f"the simulator has no other arms: {cause}")
        super().__init__(options, experiment)
        self._recording, self._seconds = InsertionRecording(), 0.0
        self._first_count = len(self.task.belief())

    def _counter(self, progress: Progress) -> Callable[[float, int], None]:
        def count(time: float, hypotheses: int) -> None:
            self._recording.hypotheses.add(time, hypotheses)
            progress(0.8 * (1 - np.log(hypotheses) / np.log(self._first_count + 1)))

        return count

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, recording, count = self.world.body, self._recording, self._counter(progress)

        def record() -> None:
            recording.plug.add(body.seconds, body.plug)
            recording.forces.add(body.seconds, body.force)
            count(body.seconds, len(self.task.belief()))

        record()
        self.world.on_step = record
        result = self.mission.run()
        recording.collisions, self._seconds = body.collisions, body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from .recorder import record_insertion

        node = "arm_simulator_node"
        given = given_to_simulator(self.task.settings, self.scenario.simulator_overrides)
        recorder = record_insertion(node, self._recording, self._counter(progress))
        result, self._seconds = self.drive(node, given, recorder)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        plug, collisions = self._recording.plug.values[-1], self._recording.collisions
        return {
            "success": result.succeeded and is_seated(plug, self.world.settings) and not collisions,
            "collisions": collisions,
            "goal_error": float(np.linalg.norm(seat_error(plug, self.world.settings))),
            "sim_seconds": self._seconds,
            "recoveries": int((np.diff(self._recording.hypotheses.values) > 0).sum()),
        }

    def shortfall(self, goal_error: float) -> str:
        return f"{1000 * goal_error:.2g} mm off"

    def drawing(self, title: str) -> InsertionPicture:
        return InsertionPicture(self._recording, self.world.settings, title)
