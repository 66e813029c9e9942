"""Each move as a goal of a FollowJointTrajectory server, such as ros2_control's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from ...core.errors import ErrorCode, PlannerError
from ...tasks.records import JointMove
from ..conversions import clock_seconds
from ..wiring import DISCOVERY_SECONDS
from .controller import Await, Controller, trajectory_of
from .joint_list import JointList

_REPLACED = (0, -1)  # the codes with which servers end a goal that a newer one replaces
_SLOWEST_CLOCK = 20  # real seconds for one of the robot's


@dataclass(eq=False)
class _Goal:
    trajectory: JointTrajectory
    handle: Any = None  # once the server has answered
    is_over: bool = False
    has_succeeded: bool = False
    failure: PlannerError | None = None
    is_dropped: bool = False  # by a halt, after which its result counts for nothing

    @property
    def was_rejected(self) -> bool:
        return self.handle is not None and not self.handle.accepted


class TrajectoryAction(Controller):
    """A move replaces the last without waiting for its result, as an arm in contact gives none.

    Only the executor's thread uses the client: rclpy loses an answer that outruns another thread.
    """

    patience = 5.0  # s for a point, once its time is up
    codes: ClassVar[Mapping[int, tuple[str, ErrorCode]]] = {
        -1: ("INVALID_GOAL", ErrorCode.ROBOT_NOT_READY),
        -2: ("INVALID_JOINTS", ErrorCode.INVALID_SETTING),
        -3: ("OLD_HEADER_TIMESTAMP", ErrorCode.ROBOT_NOT_READY),
        -4: ("PATH_TOLERANCE_VIOLATED", ErrorCode.NO_PROGRESS),
        -5: ("GOAL_TOLERANCE_VIOLATED", ErrorCode.NO_PROGRESS),
    }

    def __init__(self, node: Node, name: str) -> None:
        self._node, self._name = node, node.resolve_topic_name(name)
        self._client = ActionClient(node, FollowJointTrajectory, self._name)
        self._joints = JointList(node, self._name)
        self._goals: list[_Goal] = []  # the last, after any that have failed or are not over

    def close(self) -> None:
        self._joints.close()
        self._client.destroy()

    def unheard(self) -> str | None:
        return None if self._client.server_is_ready() else f"nothing serves the action {self._name}"

    def fault(self) -> PlannerError | None:
        goals = self._goals
        if failure := next((goal.failure for goal in goals if goal.failure), None):
            return failure
        if any(not goal.is_over for goal in goals) and self.unheard():
            cause = f"the server of {self._name} has gone during a move"
            return PlannerError(ErrorCode.ROBOT_NOT_READY, cause)
        return None

    def send(self, move: JointMove, wait: Await) -> None:
        self._start(trajectory_of(move), wait)

    def await_result(self, wait: Await) -> None:
        if not self._goals:
            return
        goal = self._goals[-1]
        seconds = self.patience * len(goal.trajectory.points)
        end = clock_seconds(self._node) + seconds
        wait(lambda: goal.is_over or clock_seconds(self._node) > end, _SLOWEST_CLOCK * seconds)
        if not goal.has_succeeded:
            cause = f"{self._name} has not ended its last goal, {seconds:g} s after it was due"
            raise self.fault() or PlannerError(ErrorCode.NO_PROGRESS, cause)

    def halt(self) -> None:
        goals, self._goals = self._goals, []
        for goal in goals:
            goal.is_dropped = True
            self._node.executor.create_task(self._cancel, goal)

    def _start(self, trajectory: JointTrajectory, wait: Await) -> None:
        self.require_heard(wait)
        goal = _Goal(trajectory)
        self._goals = [*(one for one in self._goals if not one.is_over or one.failure), goal]
        self._node.executor.create_task(self._request, goal)
        if not wait(lambda: goal.handle is not None, DISCOVERY_SECONDS):
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, f"{self._name} does not answer a goal")
        if goal.was_rejected:
            self.halt()  # or an earlier move would go on while we ask why
            raise self._rejection(trajectory.joint_names, wait)

    def _rejection(self, names: list[str], wait: Await) -> PlannerError:
        if misfit := self._joints.misfit(names, wait):
            return PlannerError(ErrorCode.INVALID_SETTING, f"the goal was rejected, as {misfit}")
        cause = f"{self._name} rejected a goal for {', '.join(names)}"
        hint = "is the controller active and free, and are these its joints? Its log says why"
        return PlannerError(ErrorCode.ROBOT_NOT_READY, f"{cause}: {hint}")

    def _request(self, goal: _Goal) -> None:
        if not goal.is_dropped:
            request = FollowJointTrajectory.Goal(trajectory=goal.trajectory)
            answer = self._client.send_goal_async(request)
            answer.add_done_callback(lambda done: self._on_answer(goal, done.result()))

    def _on_answer(self, goal: _Goal, handle: Any) -> None:
        goal.is_over, goal.handle = not handle.accepted, handle
        if goal.is_dropped:
            self._cancel(goal)
        elif handle.accepted:
            handle.get_result_async().add_done_callback(lambda done: self._end(goal, done.result()))

    def _cancel(self, goal: _Goal) -> None:
        if goal.handle is not None and not goal.is_over:
            goal.is_over = True
            goal.handle.cancel_goal_async()

    def _end(self, goal: _Goal, response: Any) -> None:
        code = response.result.error_code
        goal.has_succeeded = response.status == GoalStatus.STATUS_SUCCEEDED and code == 0
        was_replaced = goal not in self._goals[-1:] and code in _REPLACED
        if not (goal.has_succeeded or was_replaced or goal.is_dropped):
            goal.failure = self._failure(goal, response)
        goal.is_over = True

    def _failure(self, goal: _Goal, response: Any) -> PlannerError:
        code, words = response.result.error_code, response.result.error_string
        name, ours = self.codes.get(code, ("", ErrorCode.ROBOT_NOT_READY))
        ending = "canceled" if response.status == GoalStatus.STATUS_CANCELED else "aborted"
        cause = f"{self._name} {ending} a goal for {', '.join(goal.trajectory.joint_names)}"
        if not code and not words:
            return PlannerError(ours, f"{cause}: has another client taken over or stopped the arm?")
        number = f"{code} ({name})" if name else code
        return PlannerError(ours, f"{cause} with code {number}: {words}".removesuffix(": "))
