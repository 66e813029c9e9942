"""arm_simulator_node: the simulated arm and its force sensor behind standard topics."""

from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from ..core.rng import Rng
from ..sim.arm import STEP_SECONDS, ArmBody, ArmSimulatorSettings
from .conversions import seconds_of, vector_message
from .process import run_node
from .simulation import SimulationNode

_FLANGE = "lbr_iiwa_link_7"


class ArmSimulatorNode(SimulationNode):
    def __init__(self) -> None:
        super().__init__("arm_simulator_node", ArmSimulatorSettings)
        self._arm = ArmBody(self.settings, Rng(self.settings.seed))
        self._joints = self.create_publisher(JointState, "joint_states", 10)
        self._wrench = self.create_publisher(WrenchStamped, "wrench", 10)
        self.create_subscription(JointTrajectory, "joint_trajectory", self._on_trajectory, 1)
        self.run(self._arm, STEP_SECONDS)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        times = [seconds_of(point.time_from_start) for point in message.points]
        try:
            self._arm.command(message.joint_names, times, [one.positions for one in message.points])
        except ValueError as error:
            self._arm.command([], [], [])
            self.get_logger().warning(f"stopping for a bad trajectory: {error}")

    def report(self) -> None:
        joints, wrench = self._arm.joints(), self._arm.wrench()
        self._joints.publish(
            JointState(
                header=self.header(""), name=joints.names, position=joints.positions.tolist()
            )
        )
        message = WrenchStamped(header=self.header(_FLANGE))
        message.wrench.force = vector_message(wrench.force)
        message.wrench.torque = vector_message(wrench.torque)
        self._wrench.publish(message)
        x, y, z = self._arm.plug
        self.tell_truth((x, y, 0.0), z, "socket")


def main() -> int:
    return run_node(ArmSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
