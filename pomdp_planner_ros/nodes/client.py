"""A small client of the planner node, for scripts: it sends a goal and waits."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor

from pomdp_planner_ros.action import ExecuteTask, PlanAction, Surface

from ..core.errors import ErrorCode, PlannerError
from ..core.interrupts import uninterrupted

_SETTLE_SECONDS = 0.5  # for the node to discover this client too, or its answer could be lost
_CANCEL_SECONDS = 2.0


class PlannerClient:
    """It has a ROS context of its own. A goal that fails raises its `PlannerError`."""

    def __init__(self, node: str = "planner_node", timeout: float = 60.0) -> None:
        """`timeout` is how long the node may take to appear, and to accept a goal."""
        self._name, self._timeout = node, timeout
        self._context = Context()
        self._context.init(args=[], initialize_logging=False)
        self._node = rclpy.create_node("planner_client", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._executes = ActionClient(self._node, ExecuteTask, f"{node}/execute")
        self._plans = ActionClient(self._node, PlanAction, f"{node}/plan")
        self._surfaces = ActionClient(self._node, Surface, f"{node}/surface")
        self._is_known = False

    def __enter__(self) -> "PlannerClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._executes.destroy()
        self._plans.destroy()
        self._surfaces.destroy()
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def execute(
        self,
        target: Sequence[float] | None = None,
        *,
        frame: str = "map",
        time_limit: float = 0.0,
        risk_budget: float = 0.0,
        on_feedback: Callable[[ExecuteTask.Feedback], None] = lambda _: None,
    ) -> ExecuteTask.Result:
        """`target` is x, y or x, y, z. Ctrl-C, or an error in `on_feedback`, cancels the goal."""
        goal = ExecuteTask.Goal(time_limit=float(time_limit), risk_budget=float(risk_budget))
        return self._run(self._executes, _aimed(goal, target, frame), on_feedback)

    def plan(
        self, target: Sequence[float] | None = None, *, frame: str = "map", seconds: float = 0.0
    ) -> PlanAction.Result:
        """One decision. Nothing moves."""
        goal = _aimed(PlanAction.Goal(seconds=float(seconds)), target, frame)
        return self._run(self._plans, goal, lambda _: None)

    def surface(self, *, anywhere: bool = False, time_limit: float = 0.0) -> Surface.Result:
        """For a task that dives. It ends the running goal."""
        goal = Surface.Goal(anywhere=anywhere, time_limit=float(time_limit))
        return self._run(self._surfaces, goal, lambda _: None)

    def _run(self, action: ActionClient, goal: Any, on_feedback: Callable[[Any], None]) -> Any:
        self._require(self._spin(action.server_is_ready, self._timeout), "does not answer")
        self._spin(lambda: self._is_known, _SETTLE_SECONDS)
        self._is_known = True
        accepted: Any = None
        finished: Any = None
        heard: deque[Any] = deque()

        def is_over() -> bool:
            while heard:  # not within the spin, where a slow callback would hold up Ctrl-C
                on_feedback(heard.popleft().feedback)
            return finished is not None and (finished.done() or not action.server_is_ready())

        try:
            with uninterrupted():
                accepted = action.send_goal_async(goal, heard.append)
            self._require(self._spin(accepted.done, self._timeout), "has not taken the goal")
            finished = accepted.result().get_result_async()
            self._spin(is_over, float("inf"))
            self._require(finished.done(), "has gone")
        finally:
            is_open = accepted is not None and not (finished and finished.done())
            if is_open and self._spin(accepted.done, _CANCEL_SECONDS):
                self._spin(accepted.result().cancel_goal_async().done, _CANCEL_SECONDS)
        result = finished.result().result
        if result.error_code != ErrorCode.SUCCEEDED:
            raise PlannerError(ErrorCode(result.error_code), result.message)
        return result

    def _require(self, is_so: bool, otherwise: str) -> None:
        if not is_so:
            raise PlannerError(ErrorCode.NOT_ACTIVE, f"{self._name} {otherwise}")

    def _spin(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            with uninterrupted():
                self._executor.spin_once(timeout_sec=0.05)
        return condition()


def _aimed(goal: Any, target: Sequence[float] | None, frame: str) -> Any:
    if target is not None:
        if len(target) not in (2, 3):
            raise PlannerError(ErrorCode.INVALID_GOAL, f"a target is x, y or x, y, z, not {target}")
        at, goal.target.header.frame_id = goal.target.pose.position, frame
        at.x, at.y, at.z = map(float, (*target, 0.0)[:3])
    return goal
