"""panda_simulator_node: the Panda of Sphere-Search behind standard topics."""

from geometry_msgs.msg import PointStamped

from ....core.rng import Rng
from ....nodes.conversions import point_message
from ....nodes.process import run_node
from ....nodes.simulation.trajectory_node import TrajectoryNode
from ....tasks.records import Sighting
from .world import PandaBody, PandaSimulatorSettings


class PandaSimulatorNode(TrajectoryNode):
    def __init__(self) -> None:
        super().__init__("panda_simulator_node", PandaSimulatorSettings)
        self._panda = PandaBody(self.settings, Rng(self.settings.seed))
        self._target = self.create_publisher(PointStamped, "~/true_target", 1)
        self.run_arm(self._panda, Sighting, "map")

    def report(self) -> None:
        super().report()
        x, y, z = self._panda.tip
        self.tell_truth((x, y, 0.0), z)
        target = point_message(self._panda.target)
        self._target.publish(PointStamped(header=self.header("map"), point=target))


def main() -> int:
    return run_node(PandaSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
