"""arm_simulator_node: the simulated arm and its force sensor behind standard topics."""

from ....core.rng import Rng
from ....nodes.process import run_node
from ....nodes.simulation.trajectory_node import TrajectoryNode
from ....tasks.records import Wrench
from .body import ArmBody
from .settings import ArmSimulatorSettings


class ArmSimulatorNode(TrajectoryNode):
    def __init__(self) -> None:
        super().__init__("arm_simulator_node", ArmSimulatorSettings)
        self._inserter = ArmBody(self.settings, Rng(self.settings.seed))
        self.run_arm(self._inserter, Wrench, self._inserter.flange_name)

    def report(self) -> None:
        super().report()
        x, y, z = self._inserter.plug
        self.tell_truth((x, y, 0.0), z, "socket")


def main() -> int:
    return run_node(ArmSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
