"""panda_simulator_node: the Panda or the Stretch of Sphere-Search, behind its driver's names."""

from geometry_msgs.msg import PointStamped

from ....core.rng import Rng
from ....formats.robot_descriptions import read_description
from ....nodes.controllers.choice import require_control_msgs
from ....nodes.conversions import point_message
from ....nodes.process import run_node
from ....nodes.simulation.trajectory_node import TrajectoryNode
from ....tasks.records import Sighting
from ....tasks.stretch import JOINT_STATES, stretch_urdf
from ..arms import portable_text
from .stretch import StretchBody
from .world import PandaBody, PandaSimulatorSettings, stretch_body


class PandaSimulatorNode(TrajectoryNode):
    def __init__(self) -> None:
        super().__init__("panda_simulator_node", PandaSimulatorSettings)
        self._target = self.create_publisher(PointStamped, "~/true_target", 1)
        self._searcher: PandaBody | StretchBody
        rng, self._tick_driver = Rng(self.settings.seed), lambda: None
        if self.settings.robot == "stretch":
            self._searcher = stretch_body(self.settings, rng)
            self._run_stretch(self._searcher)
        else:
            self._searcher = PandaBody(self.settings, rng)
            self.run_arm(self._searcher, Sighting, "map")

    def _run_stretch(self, body: StretchBody) -> None:
        require_control_msgs("the simulated Stretch")
        from ....nodes.simulation.stretch_driver import StretchDriver

        description = portable_text(read_description(stretch_urdf(), "a URDF"))
        self._tick_driver = StretchDriver(self, body, description).tick
        self.run_sensors(body, Sighting, "map", JOINT_STATES)

    def report(self) -> None:
        super().report()
        self._tick_driver()
        x, y, z = self._searcher.tip
        self.tell_truth((x, y, 0.0), z)
        target = point_message(self._searcher.room.target)
        self._target.publish(PointStamped(header=self.header("map"), point=target))


def main() -> int:
    return run_node(PandaSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
