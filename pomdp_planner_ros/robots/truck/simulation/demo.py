"""An unloader empties a truck of boxes whose masses it cannot see."""

from collections.abc import Callable
from typing import Any

from ....core.arrays import Floats
from ....core.particles import Particles
from ....core.planner import Decision
from ....evaluation.experiment import Experiment
from ....nodes.demo.demo import Demo, DemoOptions, Progress
from ....tasks.mission import MissionResult
from ..planning.bay import ACTIONS
from ..planning.layout import are_left
from .picture import TruckPicture, TruckRecording
from .world import TruckWorld, tally


class UnloadDemo(Demo):
    problem, solver, seconds = "truck-unloading", "pomhdp", 3.0
    counts = ("unloaded",)
    world: TruckWorld

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        super().__init__(options, experiment)
        self._recording, self._seconds = TruckRecording(), 0.0

    def _watcher(self, progress: Progress) -> Callable[[float, Floats], None]:
        def watch(time: float, boxes: Floats) -> None:
            self._recording.boxes.add(time, boxes)
            progress(1 - are_left(boxes).mean())

        return watch

    def run_in_process(self, progress: Progress) -> MissionResult:
        body, watch = self.world.body, self._watcher(progress)

        def record_decision(_: Particles, decision: Decision) -> None:
            self._recording.actions.add(body.seconds, ACTIONS.describe(decision.actions[0]))

        watch(body.seconds, body.boxes)
        self.world.on_step = lambda: watch(body.seconds, body.boxes)
        self.mission.on_decision = record_decision
        result = self.mission.run()
        self._seconds = body.seconds
        return result

    def run_over_ros(self, progress: Progress) -> MissionResult:
        from .recorder import record_truck

        node = "truck_simulator_node"
        recorder = record_truck(node, self._recording, self._watcher(progress))
        seen = {"load": self.task.settings.load, "layout": self.task.settings.layout}
        result, self._seconds = self.drive(node, seen, recorder)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        boxes = self._recording.boxes.values[-1]
        counts, left = tally(self.world.body.layout, boxes), int(are_left(boxes).sum())
        return {
            "success": result.succeeded and not left,
            "collisions": counts["fallen"],
            "goal_error": left,
            "sim_seconds": self._seconds,
            "unloaded": counts["unloaded"],
            "actions": self._recording.actions.values,
        }

    def shortfall(self, goal_error: float) -> str:
        return f"{goal_error} boxes left"

    def drawing(self, title: str) -> TruckPicture:
        return TruckPicture(self.world.body.layout, self._recording, title)
