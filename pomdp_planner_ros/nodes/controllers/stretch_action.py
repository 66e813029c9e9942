"""The Stretch's FollowJointTrajectory server in position mode, which has rules of its own."""

import math
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from ...core.errors import ErrorCode
from ...tasks.records import JointMove
from ...tasks.stretch import EXTENSION, GOAL_GAP, LIFT, POINT_SECONDS, TUBES
from ..conversions import clock_seconds
from ..wiring import DISCOVERY_SECONDS
from .controller import Await, point_at
from .trajectory_action import TrajectoryAction

_LONGEST_LIFT = 0.5  # m for a point. The whole mast takes a lift about as long as a point may
_MARGIN = 1.1  # on the driver's times, as its clock is read at other moments than ours


class StretchAction(TrajectoryAction):
    """It moves each joint at a speed of its own, and calls a point reached within about 1 cm."""

    ignores_times, patience = True, _MARGIN * POINT_SECONDS
    codes = {**TrajectoryAction.codes, 100: ("a guarded contact", ErrorCode.FORCE_LIMIT)}  # noqa: RUF012

    def __init__(self, node: Node, name: str, positions: Callable[[], dict[str, float]]) -> None:
        super().__init__(node, name)
        self._positions, self._last_order = positions, -math.inf
        namespace = self._name.rsplit("/", 2)[0]
        self._stop = node.create_client(Trigger, f"{namespace}/stop_the_robot")

    def close(self) -> None:
        self._node.destroy_client(self._stop)
        super().close()

    def send(self, move: JointMove, wait: Await) -> None:
        def is_due() -> bool:
            return not 0 <= clock_seconds(self._node) - self._last_order < _MARGIN * GOAL_GAP

        wait(is_due, DISCOVERY_SECONDS)
        wanted = _with_one_telescope(dict(zip(move.names, move.positions.tolist(), strict=True)))
        rows = self._way_to(wanted)
        # A point's velocities would be taken as the move's speeds, so they stay empty.
        points = [point_at(row, move.seconds * (n + 1) / len(rows)) for n, row in enumerate(rows)]
        self._start(JointTrajectory(joint_names=list(wanted), points=points), wait)
        self._last_order = clock_seconds(self._node)

    def halt(self) -> None:
        """A goal that is canceled or aborted leaves the motors heading for its point."""
        may_move = any(not (goal.has_succeeded or goal.was_rejected) for goal in self._goals)
        super().halt()
        if may_move:
            self._last_order = clock_seconds(self._node)  # or the stop might end the next goal
            self._node.executor.create_task(self._stop_motors)

    def _stop_motors(self) -> None:
        if self._stop.service_is_ready():
            self._stop.call_async(Trigger.Request())
        else:
            self._node.get_logger().warning(f"nothing serves {self._stop.srv_name}")

    def _way_to(self, wanted: dict[str, float]) -> list[list[float]]:
        now, end = _with_one_telescope(self._positions()), list(wanted.values())
        if LIFT not in wanted or not wanted.keys() <= now.keys():
            return [end]
        count = min(max(math.ceil(abs(wanted[LIFT] - now[LIFT]) / _LONGEST_LIFT), 1), 3)
        return np.linspace([now[name] for name in wanted], end, count + 1)[1:].tolist()


def _with_one_telescope(joints: dict[str, float]) -> dict[str, float]:
    """One tube alone stands for all, as where the others mimic it. The driver refuses two."""
    tubes = [joints[name] for name in TUBES if name in joints]
    if len(tubes) not in (1, len(TUBES)):
        return joints
    others = {name: position for name, position in joints.items() if name not in TUBES}
    return others | {EXTENSION: sum(tubes) * len(TUBES) / len(tubes)}
