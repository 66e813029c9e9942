"""Starts the planner and the simulator, sends one goal through the action, and records the run."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from pomdp_planner_ros.action import ExecuteTask

from ...core.errors import ErrorCode, PlannerError
from ...core.interrupts import uninterrupted
from ...formats.ros_fields import seconds_of
from ...tasks.mission import MissionResult
from ..conversions import pose_message
from ..local_network import NodeProcess, private_domain
from .recorders import Recorder

_START_SECONDS = 300.0  # long enough to compile on a slow machine with no cache folder
_BELIEF_SECONDS = 20.0  # after which the goal is sent anyway, to learn what is wrong
_SETTLE_SECONDS = 0.3
_DEPTH = 50


@dataclass(frozen=True)
class Simulator:
    name: str
    parameters: Mapping[str, Any]
    planner_remaps: Sequence[str] = ()


def run_over_ros(
    planner_parameters: Mapping[str, Any],
    simulator: Simulator,
    recorder: Recorder,
    folder: Path,
    target: Sequence[float] | None = None,
    risk: float = 0.0,
) -> tuple[MissionResult, float]:
    """The result, and the simulated seconds that it took."""
    goal = ExecuteTask.Goal(risk_budget=risk)
    if target is not None:
        goal.target.header.frame_id, goal.target.pose = "map", pose_message((*target, 0.0))
    with contextlib.ExitStack() as stack:
        stack.enter_context(private_domain())
        processes = [
            stack.enter_context(NodeProcess(name, parameters, folder, remaps))
            for name, parameters, remaps in (
                (simulator.name, simulator.parameters, ()),
                ("planner_node", planner_parameters, simulator.planner_remaps),
            )
        ]
        arguments = ["--ros-args", "--disable-external-lib-logs", "--disable-stdout-logs"]
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        client = _Client(recorder, processes)
        stack.callback(client.destroy_node)
        return client.drive(goal)


class _Client(Node):
    def __init__(self, recorder: Recorder, processes: Sequence[NodeProcess]) -> None:
        super().__init__("demo_client")
        self._processes = processes
        self._truth_topic, self._truth_seconds = next(iter(recorder)), -math.inf
        self._accepted = False
        self._planner_level: bytes | None = None
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._action = ActionClient(self, ExecuteTask, "planner_node/execute")
        for topic, (kind, record) in recorder.items():
            self.create_subscription(kind, topic, partial(self._on_message, topic, record), _DEPTH)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 1)

    def drive(self, goal: ExecuteTask.Goal) -> tuple[MissionResult, float]:
        # Discovery is one way at a time: a goal sent before this could lose its answer.
        self._spin_until(lambda: self._planner_level is not None, _START_SECONDS)
        self._spin_until(
            lambda: self._truth_seconds >= 0 and self._action.server_is_ready(), _START_SECONDS
        )
        end = time.monotonic() + _BELIEF_SECONDS
        self._spin_until(
            lambda: self._planner_level == DiagnosticStatus.OK or time.monotonic() > end, math.inf
        )
        accepted = self._action.send_goal_async(goal)
        self._spin_until(accepted.done, _START_SECONDS)
        self._accepted = True
        finished = accepted.result().get_result_async()
        self._spin_until(finished.done, math.inf)
        self._hear_the_end()
        result = finished.result().result
        outcome = MissionResult(
            ErrorCode(result.error_code),
            result.message,
            result.decisions,
            result.steps,
            result.simulations,
            result.planning_seconds,
        )
        return outcome, result.elapsed_seconds

    def _hear_the_end(self) -> None:
        """Let the robot come to rest, then take in all that is queued here up to that moment."""
        settled = time.monotonic() + _SETTLE_SECONDS
        self._spin_until(lambda: time.monotonic() > settled, math.inf)
        ticks: list[float] = []  # a new subscription has nothing old in its queue
        self.create_subscription(
            Clock, "/clock", lambda one: ticks.append(seconds_of(one.clock)), 1
        )
        self._spin_until(lambda: bool(ticks) and self._truth_seconds >= ticks[0], _START_SECONDS)

    def _spin_until(self, condition: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            for process in self._processes:
                process.require_running()
            if time.monotonic() > deadline:
                logs = " and ".join(str(process.log) for process in self._processes)
                raise PlannerError(ErrorCode.TIMED_OUT, f"the nodes did not answer: see {logs}")
            with uninterrupted():
                self._spinner.spin_once(timeout_sec=0.05)

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        self._planner_level = report.status[0].level

    def _on_message(self, topic: str, record: Callable[[Any], None], message: Any) -> None:
        if topic == self._truth_topic:
            self._truth_seconds = seconds_of(message.header.stamp)
        if self._accepted:
            record(message)
