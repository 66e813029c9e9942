"""The arm's part of the Stretch's driver in position mode, over a simulated body."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ...tasks.stretch import ACTION, GOAL_GAP, POINT_SECONDS
from ..qos import latched

Result: TypeAlias = FollowJointTrajectory.Result
_CONTACT = 100


class Motors(Protocol):
    is_touching: bool

    @property
    def seconds(self) -> float: ...

    @property
    def has_arrived(self) -> bool: ...

    def head_for(
        self, names: Sequence[str], positions: Sequence[float], speeds: Sequence[float]
    ) -> None: ...

    def stop(self) -> None: ...


class StretchDriver:
    """As on the robot, only `stop_the_robot` and a contact stop the motors short of a point."""

    def __init__(self, node: Node, motors: Motors, description: str) -> None:
        self._node, self._motors = node, motors
        self._goal: Any = None
        self._accepted_at, self._ticks = 0.0, list[Future]()
        self._mode = node.create_publisher(String, "mode", 1)
        node.create_publisher(String, "robot_description", latched()).publish(
            String(data=description)
        )
        node.create_service(Trigger, "stop_the_robot", self._stop)
        ActionServer(
            node,
            FollowJointTrajectory,
            ACTION,
            self._execute,
            goal_callback=self._judge,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=60,
        )

    def tick(self) -> None:
        """After each step of the body."""
        self._mode.publish(String(data="position"))
        ticks, self._ticks = self._ticks, []
        for tick in ticks:
            tick.set_result(None)

    def _judge(self, _: Any) -> GoalResponse:
        if self._goal is not None and self._motors.seconds - self._accepted_at < GOAL_GAP:
            return GoalResponse.REJECT
        self._accepted_at = self._motors.seconds
        return GoalResponse.ACCEPT

    def _stop(self, _: Any, response: Trigger.Response) -> Trigger.Response:
        self._motors.stop()
        self._goal, response.success = None, True
        return response

    async def _execute(self, goal: Any) -> Result:
        self._goal = goal
        failure = await self._visit_points(goal)
        if self._goal is goal:
            self._goal = None
        if goal.is_cancel_requested:
            goal.canceled()
        else:
            (goal.succeed if failure is None else goal.abort)()
        return failure or Result()

    async def _visit_points(self, goal: Any) -> Result | None:
        motors, trajectory = self._motors, goal.request.trajectory
        for point in trajectory.points:
            try:
                motors.head_for(trajectory.joint_names, point.positions, point.velocities)
            except ValueError as error:
                return Result(error_code=Result.INVALID_JOINTS, error_string=str(error))
            end = motors.seconds + POINT_SECONDS
            while not motors.has_arrived:
                self._ticks.append(tick := Future())
                await tick
                if goal.is_cancel_requested or self._goal is not goal:
                    return Result()
                if motors.is_touching:
                    motors.stop()
                    return Result(error_code=_CONTACT, error_string="the arm touches something")
                if motors.seconds > end:
                    words = f"a point was not reached in {POINT_SECONDS:g} s"
                    return Result(error_code=Result.PATH_TOLERANCE_VIOLATED, error_string=words)
        return None
