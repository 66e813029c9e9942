"""The `Robot` that a mission drives over ROS."""

import math
import time
from collections.abc import Callable
from dataclasses import astuple

import numpy as np
from rclpy.node import Node

from ..core.errors import ErrorCode, PlannerError
from ..tasks.records import Command, JointMove, ModelAction, Outcome, Twist
from .commands import Commands
from .conversions import clock_seconds
from .sensors import Sensors
from .twist_stream import TwistStream

_POLL_SECONDS = 0.002
_DISCOVERY_SECONDS = 3.0  # how long a goal waits for a peer that has not been heard of yet


class RosRobot:
    """For one mission, on the worker thread."""

    def __init__(
        self,
        node: Node,
        sensors: Sensors,
        twists: TwistStream,
        commands: Commands,
        stop_request: Callable[[], PlannerError | None],
        time_limit: float,
    ) -> None:
        self._node, self._sensors, self._twists, self._commands = node, sensors, twists, commands
        self._stop_request = stop_request
        self._time_limit = time_limit or math.inf
        # Simulated time is 0 until the simulator is heard, so the clock starts after this wait.
        deadline = time.monotonic() + _DISCOVERY_SECONDS
        while (
            (sensors.silence() or not clock_seconds(node))
            and not stop_request()
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
        self._started = self._latest = clock_seconds(node)

    def elapsed(self) -> float:
        return clock_seconds(self._node) - self._started

    def interruption(self) -> PlannerError | None:
        if request := self._stop_request():
            return request
        if silence := self._sensors.silence():
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, silence)
        now = clock_seconds(self._node)
        if now < self._latest - 0.1:
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, "the clock jumped back")
        self._latest = now
        if now - self._started > self._time_limit:
            return PlannerError(ErrorCode.TIMED_OUT, f"not done within {self._time_limit:g} s")
        return None

    def perform(self, command: Command) -> None:
        numbers = [part for part in astuple(command) if not isinstance(part, tuple)]
        if not np.isfinite(np.hstack(numbers)).all():
            raise PlannerError(ErrorCode.MODEL_ERROR, f"the task commanded {command}")
        self._check()
        if isinstance(command, JointMove | ModelAction):
            self._send(command)
        if isinstance(command, ModelAction):
            self.await_outcome()
            return
        end = clock_seconds(self._node) + command.seconds
        if isinstance(command, Twist):
            self._twists.send(command)
        # With use_sim_time but no /clock, a twist would otherwise be held for ever.
        patience = 1.0 + 20 * command.seconds
        if not self._wait(lambda: clock_seconds(self._node) >= end - 1e-6, patience):
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, "the clock stands still: is /clock up?")

    def await_outcome(self) -> None:
        """Of the action under way, which an earlier goal may have begun."""
        sensors, commands = self._sensors, self._commands
        if not self._wait(
            lambda: sensors.outcomes >= commands.outcomes_due, sensors.action_timeout
        ):
            commands.outcomes_due = 0
            cause = sensors.absence(Outcome, sensors.action_timeout)
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)

    def _send(self, command: JointMove | ModelAction) -> None:
        publisher = self._commands.publishers[type(command)]
        if not self._wait(lambda: publisher.get_subscription_count() > 0, _DISCOVERY_SECONDS):
            raise PlannerError(ErrorCode.NO_PROGRESS, f"nothing listens to {publisher.topic_name}")
        if isinstance(command, ModelAction):
            self._commands.outcomes_due = self._sensors.outcomes + 1
        self._commands.send(command)

    def _wait(self, condition: Callable[[], bool], wall_seconds: float) -> bool:
        deadline = time.monotonic() + wall_seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
            self._check()
        return True

    def _check(self) -> None:
        if interruption := self.interruption():
            raise interruption
