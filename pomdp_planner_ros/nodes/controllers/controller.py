"""What the ways to a controller share, and the plainest of them: its topic."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ...core.errors import ErrorCode, PlannerError
from ...tasks.records import JointMove
from ..conversions import stamp_of
from ..wiring import DISCOVERY_SECONDS, output_fault
from .joint_list import JointList

# Gives a condition so many seconds of wall time to come true, and raises what ends the mission.
Await = Callable[[Callable[[], bool], float], bool]


def point_at(positions: Sequence[float], seconds: float) -> JointTrajectoryPoint:
    end = stamp_of(seconds)
    duration = Duration(sec=end.sec, nanosec=end.nanosec)
    return JointTrajectoryPoint(positions=list(map(float, positions)), time_from_start=duration)


def trajectory_of(move: JointMove) -> JointTrajectory:
    """It ends at rest. Its stamp of zero tells a controller to start at once."""
    point = point_at(move.positions.tolist(), move.seconds)
    point.velocities = [0.0] * len(move.names)
    return JointTrajectory(joint_names=list(move.names), points=[point])


class Controller(ABC):
    """The mission's thread calls it. `unheard` and `fault` may be asked from any."""

    ignores_times = False  # if so, a move is over only once its result has come

    @abstractmethod
    def unheard(self) -> str | None:
        """Why a move would reach nobody now."""

    @abstractmethod
    def send(self, move: JointMove, wait: Await) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def require_heard(self, wait: Await) -> None:
        if not wait(lambda: not self.unheard(), DISCOVERY_SECONDS) and (cause := self.unheard()):
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, cause)

    def fault(self) -> PlannerError | None:
        """What the controller has said against a move since the last `halt`."""
        return None

    def await_result(self, wait: Await) -> None:  # noqa: B027
        """Return once the controller has called the last move done, if it tells."""

    def halt(self) -> None:  # noqa: B027
        """Take back the move under way, if that can be done."""


class TrajectoryTopic(Controller):
    """A controller drops a move of other joints than its own in silence, so we ask it first."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._topic = node.create_publisher(JointTrajectory, "joint_trajectory", 1)
        self._joints = JointList(node, self._topic.topic_name)
        self._checked: tuple[str, ...] = ()

    def unheard(self) -> str | None:
        is_heard = self._topic.get_subscription_count()
        return None if is_heard else output_fault(self._node, self._topic)

    def send(self, move: JointMove, wait: Await) -> None:
        self.require_heard(wait)
        if move.names != self._checked and (misfit := self._joints.misfit(move.names, wait)):
            raise PlannerError(ErrorCode.INVALID_SETTING, misfit)
        self._checked = move.names
        self._topic.publish(trajectory_of(move))

    def halt(self) -> None:
        self._checked = ()

    def close(self) -> None:
        self._joints.close()
        self._node.destroy_publisher(self._topic)
