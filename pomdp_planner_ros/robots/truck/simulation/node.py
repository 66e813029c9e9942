"""truck_simulator_node: carries out macro-actions on a simulated load, and tells their outcomes."""

from geometry_msgs.msg import Point, Pose, PoseArray

from pomdp_planner_ros.msg import ActionOutcome, MacroAction

from ....core.rng import Rng
from ....nodes.conversions import quaternion_message
from ....nodes.process import run_node
from ....nodes.simulation.node import SimulationNode
from ..planning.bay import MACROS, STEP_SECONDS
from .world import TruckBody, TruckSimulatorSettings

_STEPS_PER_TRUTH = 6


class TruckSimulatorNode(SimulationNode):
    def __init__(self) -> None:
        super().__init__("truck_simulator_node", TruckSimulatorSettings)
        self._truck = TruckBody(self.settings, Rng(self.settings.seed))
        self._outcomes = self.create_publisher(ActionOutcome, "outcome", 10)
        self._boxes = self.create_publisher(PoseArray, "~/boxes", 10)
        self.create_subscription(MacroAction, "macro_action", self._on_action, 1)
        self.run(self._truck, STEP_SECONDS)

    def _on_action(self, message: MacroAction) -> None:
        if self._truck.is_busy:
            self.get_logger().warning("ignoring a macro-action: the last one is still under way")
        elif len(message.actions) != 1 or message.actions[0] not in range(len(MACROS)):
            self.get_logger().warning(f"ignoring a macro-action: not one index below {len(MACROS)}")
        else:
            self._truck.start(int(message.actions[0]))

    def report(self) -> None:
        outcome, header = self._truck.outcome, self.header("truck")
        if outcome or self._truck.steps % _STEPS_PER_TRUTH == 0:
            poses = [
                Pose(position=Point(x=x, y=y, z=z), orientation=quaternion_message(turn))
                for x, y, z, *turn in self._truck.boxes.tolist()
            ]
            self._boxes.publish(PoseArray(header=header, poses=poses))
        if outcome:
            message = ActionOutcome(
                header=header,
                action=outcome.action.tolist(),
                observation=outcome.observation.tolist(),
                terminal=outcome.terminal,
            )
            self._outcomes.publish(message)


def main() -> int:
    return run_node(TruckSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
