"""The `Robot` that a mission drives over ROS."""

import math
import time
from collections.abc import Callable

from rclpy.node import Node

from ..core.errors import ErrorCode, InputError, PlannerError
from ..tasks.records import Command, Twist
from .conversions import clock_seconds
from .sensors import Sensors
from .twist_stream import TwistStream

_POLL_SECONDS = 0.002
_DISCOVERY_SECONDS = 3.0  # how long a new goal waits for sensors that have not been heard yet


class RosRobot:
    """For one mission, on the worker thread."""

    def __init__(
        self,
        node: Node,
        sensors: Sensors,
        twists: TwistStream,
        stop_request: Callable[[], PlannerError | None],
        time_limit: float,
    ) -> None:
        self._node, self._sensors, self._twists = node, sensors, twists
        self._stop_request = stop_request
        self._time_limit = time_limit or math.inf
        # Simulated time is 0 until the simulator is heard, so the clock starts after this wait.
        deadline = time.monotonic() + _DISCOVERY_SECONDS
        while sensors.silence() and not stop_request() and time.monotonic() < deadline:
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
        if not isinstance(command, Twist):
            raise InputError(ErrorCode.INVALID_GOAL, "this task drives no robot: use ~/plan")
        if not math.isfinite(command.speed + command.turn_rate + command.climb + command.seconds):
            raise PlannerError(ErrorCode.MODEL_ERROR, f"the task commanded {command}")
        self._check()
        end = clock_seconds(self._node) + command.seconds
        # With use_sim_time but no /clock, the twist would otherwise be held for ever.
        patience = time.monotonic() + 1.0 + 20 * command.seconds
        self._twists.send(command)
        while clock_seconds(self._node) < end - 1e-6:
            time.sleep(_POLL_SECONDS)
            self._check()
            if time.monotonic() > patience:
                raise PlannerError(
                    ErrorCode.SENSOR_TIMEOUT, "the clock stands still: is /clock up?"
                )

    def _check(self) -> None:
        if interruption := self.interruption():
            raise interruption
