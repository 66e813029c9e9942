"""The `Robot` that a mission drives over ROS."""

import math
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from rclpy.node import Node

from ..core.errors import ErrorCode, PlannerError
from ..tasks.records import JointMove, ModelAction, Outcome, Twist, Wait
from .conversions import clock_seconds
from .inputs.sensors import Sensors
from .outputs.ardusub import GuidedMode
from .outputs.commands import Commands
from .outputs.drive_mode import DriveMode
from .outputs.twist_ramp import GRACE
from .outputs.twist_stream import TwistStream
from .wiring import DISCOVERY_SECONDS, output_fault

_POLL_SECONDS = 0.002


class Client(Protocol):
    """Whoever the robot works for."""

    def stop_request(self) -> PlannerError | None:
        """A cancel, or else the `stop_reason`."""

    @property
    def stop_reason(self) -> PlannerError | None:
        """A new goal, or the node's deactivation."""


class RosRobot:
    """For one mission, on the worker thread. With `keeps_time`, a late twist is cut short."""

    asks_the_guard = True

    def __init__(
        self,
        node: Node,
        sensors: Sensors,
        twists: TwistStream,
        commands: Commands,
        mode: DriveMode | GuidedMode,
        client: Client,
        time_limit: float,
        keeps_time: bool = False,
        needs_sensors: bool = True,
    ) -> None:
        self._node, self._sensors, self._twists, self._commands = node, sensors, twists, commands
        self._mode, self._is_engaged, self._client = mode, False, client
        self._needs_sensors, self.is_winding_down = needs_sensors, False
        self._mode_fault: str | None = None
        self._moved: tuple[str, ...] = ()  # the joints of the last move
        self._keeps_time, self._end = keeps_time, -math.inf
        twists.fault = None
        # Simulated time is 0 until the simulator is heard, so the clock starts after this wait.
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while (
            ((needs_sensors and sensors.silence()) or not clock_seconds(node))
            and not client.stop_request()
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
        self._started = self._latest = clock_seconds(node)
        self._started_wall = time.monotonic()
        self.restart(time_limit)

    def restart(self, time_limit: float) -> None:
        """Count the time anew, for another goal."""
        self._allowed = (clock_seconds(self._node), time_limit or math.inf)

    def prepare(self) -> None:
        self._check()
        self._mode.engage(lambda condition: self._wait(condition, DISCOVERY_SECONDS))
        self._is_engaged = True
        self.await_outcome()
        self._await_readings()

    def wind_down(self) -> None:
        """The goal is over. A cancel, the time limit and silent sensors count no longer."""
        self.is_winding_down, self._needs_sensors, self._is_engaged = True, False, True

    def pace(self) -> float:
        """The robot's seconds for a real one."""
        passed = clock_seconds(self._node) - self._started
        return passed / max(time.monotonic() - self._started_wall, 1e-3)

    def halt(self) -> None:
        self._twists.halt()
        self._commands.halt()

    def elapsed(self) -> float:
        return clock_seconds(self._node) - self._allowed[0]

    def interruption(self) -> PlannerError | None:
        client = self._client
        request = client.stop_reason if self.is_winding_down else client.stop_request()
        if request := request or self._twists.fault or self._commands.controller.fault():
            return request
        if self._needs_sensors and (silence := self._silence()):
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, silence)
        # Whoever has taken the robot over keeps it until the next goal.
        if self._is_engaged and (fault := self._mode_fault or self._mode.fault()):
            self._mode_fault = fault
            return PlannerError(ErrorCode.ROBOT_NOT_READY, fault)
        if self.is_winding_down:
            return None
        # Read in this order, since the search asks too, from its own thread.
        latest, now = self._latest, clock_seconds(self._node)
        if now < latest - 0.1:
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, "the clock jumped back")
        self._latest = now
        since, limit = self._allowed
        if now - since > limit:
            return PlannerError(ErrorCode.TIMED_OUT, f"not done within {limit:g} s")
        return None

    def _silence(self) -> str | None:
        sensors = self._sensors
        return sensors.silence(is_patient=True) or sensors.silence_of_joints(self._moved)

    def perform(self, command: Any) -> None:
        if not _is_finite(command):
            raise PlannerError(ErrorCode.MODEL_ERROR, f"the task commanded {command}")
        if isinstance(command, JointMove):
            self._moved = command.names
        self._check()
        if self._commands.is_for_the_controller(command):
            self._commands.controller.send(command, self._wait)
        elif not isinstance(command, Twist | Wait):
            self._send(command)
        if isinstance(command, ModelAction):
            self.await_outcome()
            return
        seconds, braking = getattr(command, "seconds", 0.0), 0.0
        if isinstance(command, Twist):
            self._require_heard(self._twists.unheard)
            braking = self._twists.send(command)
        now = clock_seconds(self._node)
        is_chained = self._keeps_time and 0 <= now - self._end < GRACE
        end = self._end = max((self._end if is_chained else now) + seconds, now + braking)
        # With use_sim_time but no /clock, a twist would otherwise be held for ever. If the sensors
        # have stopped too, their silence is to be noticed first, as it names the topic.
        patience = 1.0 + max(20 * max(seconds, braking), self._sensors.longest_silence)
        if not self._wait(lambda: clock_seconds(self._node) >= end - 1e-6, patience):
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, "the clock stands still: is /clock up?")
        if self._commands.controller.ignores_times:
            self.await_last_command()
        self._await_readings()

    def await_last_command(self) -> None:
        self._commands.controller.await_result(self._wait)

    def _await_readings(self) -> None:
        """The next command must not rest on old ones. The twist expires, and silence ends this."""
        if self._needs_sensors:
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

    def _require_heard(self, unheard: Callable[[], str | None]) -> None:
        if not self._wait(lambda: unheard() is None, DISCOVERY_SECONDS) and (fault := unheard()):
            raise PlannerError(ErrorCode.ROBOT_NOT_READY, fault)

    def _send(self, command: Any) -> None:
        topic = self._commands.publisher_of(command)
        self._require_heard(
            lambda: None if topic.get_subscription_count() else output_fault(self._node, topic)
        )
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


def _is_finite(command: Any) -> bool:
    parts = [*getattr(command, "__dict__", {}).values(), getattr(command, "seconds", 0.0)]
    if isinstance(command, JointMove | ModelAction):
        parts = [np.asarray(part, float) for part in parts if not isinstance(part, tuple)]
    arrays = [np.asarray(part) for part in parts if isinstance(part, float | np.ndarray)]
    return all(np.isfinite(array).all() for array in arrays if array.dtype.kind == "f")
