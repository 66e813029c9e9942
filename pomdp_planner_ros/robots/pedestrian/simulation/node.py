"""room_simulator_node: the simulated Stretch, in a room that a pedestrian crosses."""

from geometry_msgs.msg import Point, PointStamped

from ....nodes.process import run_node
from ...mobile_base.simulation.node import SimulatorNode
from .world import CrossedRoom, RoomSimulatorSettings


class RoomSimulatorNode(SimulatorNode):
    _robot: CrossedRoom

    def __init__(self) -> None:
        super().__init__("room_simulator_node", RoomSimulatorSettings)
        self._walker = self.create_publisher(PointStamped, "~/pedestrian", 10)

    def _make_robot(self) -> CrossedRoom:
        return CrossedRoom(self.settings)

    def _report_slowly(self) -> None:
        """It has no LiDAR."""
        self.tell_truth(self._robot.true_pose())
        x, y = self._robot.walker
        self._walker.publish(PointStamped(header=self.header("map"), point=Point(x=x, y=y)))


def main() -> int:
    return run_node(RoomSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
