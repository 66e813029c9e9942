"""Starts the planner and the simulator, sends one goal through the action, and records the run."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Path as PathMessage
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import UInt32

from pomdp_planner_ros.action import ExecuteTask

from ..core.errors import ErrorCode, PlannerError
from ..evaluation.recording import Recording
from ..tasks.mission import MissionResult
from .conversions import pose_message, pose_of, seconds_of
from .local_network import NodeProcess, private_domain
from .qos import latched

STRETCH_REMAPS = ("cmd_vel:=stretch/cmd_vel",)
_START_SECONDS = 300.0  # long enough to compile on a slow machine with no cache folder
_SETTLE_SECONDS = 0.3


def run_over_ros(
    planner_parameters: Mapping[str, Any],
    simulator_parameters: Mapping[str, Any],
    recording: Recording,
    folder: Path,
) -> MissionResult:
    with contextlib.ExitStack() as stack:
        stack.enter_context(private_domain())
        simulator = stack.enter_context(NodeProcess("simulator_node", simulator_parameters, folder))
        planner = stack.enter_context(
            NodeProcess("planner_node", planner_parameters, folder, STRETCH_REMAPS)
        )
        arguments = ["--ros-args", "--disable-external-lib-logs", "--disable-stdout-logs"]
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        client = _Client(recording, (simulator, planner))
        stack.callback(client.destroy_node)
        return client.drive()


class _Client(Node):
    def __init__(self, recording: Recording, processes: Sequence[NodeProcess]) -> None:
        super().__init__("demo_client")
        self._recording, self._processes = recording, processes
        self._heard_simulator = self._heard_planner = False
        self._accepted = False
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._action = ActionClient(self, ExecuteTask, "planner_node/execute")
        self.create_subscription(PoseStamped, "simulator_node/true_pose", self._on_truth, 50)
        self.create_subscription(UInt32, "simulator_node/collisions", self._on_collision, latched())
        self.create_subscription(PoseArray, "planner_node/particles", self._on_particles, 5)
        self.create_subscription(PathMessage, "planner_node/path", self._on_plan, 5)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 1)

    def drive(self) -> MissionResult:
        self._spin_until(
            lambda: (
                self._heard_simulator and self._heard_planner and self._action.server_is_ready()
            ),
            _START_SECONDS,
        )
        goal = ExecuteTask.Goal()
        goal.target.header.frame_id = "map"
        goal.target.pose = pose_message((*self._recording.goal, 0.0))
        accepted = self._action.send_goal_async(goal)
        self._spin_until(accepted.done, _START_SECONDS)
        self._accepted = True
        finished = accepted.result().get_result_async()
        self._spin_until(finished.done, math.inf)
        # The simulator's last word on the true pose and on collisions may still be on its way.
        settled = time.monotonic() + _SETTLE_SECONDS
        self._spin_until(lambda: time.monotonic() > settled, math.inf)
        result = finished.result().result
        self._recording.seconds = result.elapsed_seconds
        return MissionResult(
            ErrorCode(result.error_code),
            result.message,
            result.decisions,
            result.steps,
            result.simulations,
            result.planning_seconds,
        )

    def _spin_until(self, condition: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            for process in self._processes:
                process.require_running()
            if time.monotonic() > deadline:
                logs = " and ".join(str(process.log) for process in self._processes)
                raise PlannerError(ErrorCode.TIMED_OUT, f"the nodes did not answer: see {logs}")
            self._spinner.spin_once(timeout_sec=0.05)

    def _on_diagnostics(self, _: DiagnosticArray) -> None:
        # Discovery is one way at a time: a goal sent before this could lose its answer.
        self._heard_planner = True

    def _on_truth(self, message: PoseStamped) -> None:
        self._heard_simulator = True
        if self._accepted:
            self._recording.add_pose(seconds_of(message.header.stamp), pose_of(message.pose))

    def _on_collision(self, message: UInt32) -> None:
        self._recording.collisions = message.data

    def _on_particles(self, message: PoseArray) -> None:
        poses = np.array([pose_of(pose) for pose in message.poses])
        self._recording.beliefs.append((seconds_of(message.header.stamp), poses))

    def _on_plan(self, message: PathMessage) -> None:
        poses = np.array([pose_of(stamped.pose) for stamped in message.poses])
        self._recording.plans.append((seconds_of(message.header.stamp), poses))
