"""The `Robot` that a mission drives over ROS."""

import math
import time
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import numpy as np
from rclpy.node import Node

from ..core.errors import ErrorCode, PlannerError
from ..tasks.records import Command, JointMove, ModelAction, Outcome, Twist
from .conversions import clock_seconds
from .inputs.sensors import Sensors
from .outputs.commands import Commands
from .outputs.drive_mode import DriveMode
from .outputs.twist_stream import TwistStream
from .wiring import output_fault

_POLL_SECONDS = 0.002
DISCOVERY_SECONDS = 3.0  # how long a goal waits for a peer that has not been heard of yet


class RosRobot:
    """For one mission, on the worker thread."""

    def __init__(
        self,
        node: Node,
        sensors: Sensors,
        twists: TwistStream,
        commands: Commands,
        mode: DriveMode,
        stop_request: Callable[[], PlannerError | None],
        time_limit: float,
    ) -> None:
        self._node, self._sensors, self._twists, self._commands = node, sensors, twists, commands
        self._mode, self._is_engaged, self._stop_request = mode, False, stop_request
        self._time_limit = time_limit or math.inf
        # Simulated time is 0 until the simulator is heard, so the clock starts after this wait.
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while (
            (sensors.silence() or not clock_seconds(node))
            and not stop_request()
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
        self._started = self._latest = clock_seconds(node)
        self._started_wall = time.monotonic()

    def prepare(self) -> None:
        self._check()
        self._mode.engage(lambda condition: self._wait(condition, DISCOVERY_SECONDS))
        self._is_engaged = True
        self.await_outcome()

    def pace(self) -> float:
        """The robot's seconds for a real one."""
        return self.elapsed() / max(time.monotonic() - self._started_wall, 1e-3)

    def halt(self) -> None:
        self._twists.halt()

    def elapsed(self) -> float:
        return clock_seconds(self._node) - self._started

    def interruption(self) -> PlannerError | None:
        if request := self._stop_request():
            return request
        if silence := self._sensors.silence():
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, silence)
        if self._is_engaged and (fault := self._mode.fault()):
            return PlannerError(ErrorCode.ROBOT_NOT_READY, fault)
        # Read in this order, since the search asks too, from its own thread.
        latest, now = self._latest, clock_seconds(self._node)
        if now < latest - 0.1:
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
        seconds = command.seconds
        if isinstance(command, Twist):
            self._require_listener(self._twists.publisher)
            seconds = self._twists.send(command)
        end = clock_seconds(self._node) + seconds
        # With use_sim_time but no /clock, a twist would otherwise be held for ever.
        patience = 1.0 + 20 * seconds
        if not self._wait(lambda: clock_seconds(self._node) >= end - 1e-6, patience):
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, "the clock stands still: is /clock up?")
        # The next command must not rest on old readings. Silence ends this wait.
        self._wait(lambda: not self._sensors.are_behind(), math.inf)

    def await_outcome(self) -> None:
        """Of the action under way, which an earlier goal may have begun."""
        sensors, commands = self._sensors, self._commands
        if not self._wait(
            lambda: sensors.outcomes >= commands.outcomes_due, sensors.action_timeout
        ):
            commands.outcomes_due = 0
            cause = sensors.absence(Outcome, sensors.action_timeout)
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)

    def _require_listener(self, publisher: Any) -> None:
        if not self._wait(lambda: publisher.get_subscription_count() > 0, DISCOVERY_SECONDS) and (
            fault := output_fault(self._node, publisher)
        ):
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, fault)

    def _send(self, command: JointMove | ModelAction) -> None:
        self._require_listener(self._commands.publishers[type(command)])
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
