"""Streams the current twist from a thread of its own, which no callback or search can hold up."""

import math
import threading
import time
from typing import Any

from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped
from rclpy.node import Node

from ...core.errors import PlannerError, as_model_error
from ...tasks.records import Odometry, Twist
from ...tasks.task import Task
from ..conversions import clock_seconds, stamp_of
from ..inputs.readings import Readings
from ..own_topics import OwnTopics
from ..settings import NodeSettings
from ..watchdog_node import SIGNATURE
from .ardusub import setpoints_on
from .twist_ramp import TwistRamp
from .twist_topic import TwistTopic

_STALLED = 0.5  # s of wall time after which a clock counts as standing still
_CLOSING_ZEROS = 5
_GLANCE = 0.003  # s between looks at a simulated clock, which may run fast


class TwistStream:
    """Quiet between missions, so that other sources of cmd_vel can drive the robot.

    It ramps within the limits. Only the guard, `halt` and a faulty clock slow it at once.
    """

    def __init__(self, node: Node, settings: NodeSettings, readings: Readings, task: Task) -> None:
        self._node, self._settings, self._readings = node, settings, readings
        self._guard, self._own = task.guard, OwnTopics(task).outputs.get(Twist)
        if settings.autopilot and self._own is None:
            self._own = setpoints_on(settings.cmd_vel_topic)
        # For when a task's converter fails.
        self._own_zero = self._own and self._message(0.0, 0.0, 0.0, 0.0)
        own = (self._own.message_type, self._own.name) if self._own else None
        self._topic = TwistTopic(node, settings, own)
        self.fault: PlannerError | None = None  # of the task's own code, which stopped the robot
        self._ramp, self._period = TwistRamp(task.twist_limits), 1 / settings.command_rate
        self._changed = threading.Condition()  # held so that no repeat can follow the last zero
        self._twist: Twist | None = None
        self._started = self._sent_at = self._sent_wall = self._clock_moved_wall = 0.0
        self._zeros_left, self._is_closed = 0, False
        self._thread = threading.Thread(target=self._stream, name="twists", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join()
        self._topic.close()

    def review(self) -> str | None:
        """Follow the driver's type. Returns why it would not hear a twist, if it would not."""
        wanted = self._topic.wanted()
        with self._changed:
            self._topic.adapt(*wanted)
        self._topic.review()
        return self._topic.fault()

    def unheard(self) -> str | None:
        with self._changed:
            return None if self._topic.is_heard() else self._topic.fault()

    def send(self, twist: Twist) -> float:
        """Returns the least seconds to hold it: for a zero twist, until the ramp reaches it."""
        with self._changed:
            now = clock_seconds(self._node)
            if self._twist is None:  # halted, so it starts from rest
                self._ramp.drop(now)
            self._ramp.aim(twist, now, 2 * self._period)
            self._twist, self._started, self._clock_moved_wall = twist, now, time.monotonic()
            self._publish(now)
            self._changed.notify()
            is_stop = not twist.speed and not twist.turn_rate
            return self._ramp.braking_seconds() if is_stop else 0.0

    def feed_guard(self, reading: Any) -> None:
        """If the reading calls for braking, that is sent before this returns."""
        if self._guard is None:
            return
        with self._changed:
            self._guard.sense(reading)
            if self._twist is not None and not isinstance(reading, Odometry):
                self._publish(clock_seconds(self._node), only_if_slower=True)

    def halt(self) -> None:
        with self._changed:
            if self._twist is not None:
                self._twist, self._zeros_left = None, _CLOSING_ZEROS
                self._publish(clock_seconds(self._node))

    def _stream(self) -> None:
        with self._changed:
            while not self._is_closed and self._node.context.ok():
                if self._twist is None and not self._zeros_left:
                    self._changed.wait()
                    continue
                now, left = clock_seconds(self._node), self._wall_seconds_left()
                is_due = left <= 0 or self._is_due_by_clock(now)
                is_put_off = is_due and left > -self._period / 2 and self._is_ending(now)
                if is_due and not is_put_off:
                    self._zeros_left -= self._twist is None
                    self._publish(now)
                is_watched = is_put_off or self._node.get_clock().ros_time_is_active
                self._changed.wait(_GLANCE if is_watched else max(self._wall_seconds_left(), 0))

    def _wall_seconds_left(self) -> float:
        return self._sent_wall + self._period - time.monotonic()

    def _is_ending(self, now: float) -> bool:
        """A repeat just before the next twist would leave that one no room for its first step."""
        end = self._started + (self._twist.seconds if self._twist else math.inf)
        return abs(end - now) < self._period / 2

    def _is_due_by_clock(self, now: float) -> bool:
        """Never for a twist past its time, so that a fast simulator slows down for the next."""
        end = self._started + (self._twist.seconds if self._twist else -math.inf)
        return self._sent_at + self._period <= now < end

    def _publish(self, now: float, only_if_slower: bool = False) -> None:
        try:
            with as_model_error("the guard failed"):
                if self._twist is None:
                    self._ramp.aim(Twist(0.0, 0.0, 0.0), now)
                is_slower = self._guard is not None and self._ramp.hold_to(self._guard, now)
            if only_if_slower and not is_slower:
                return
            message = self._message(*self._velocity(now), now)
        except PlannerError as error:
            if self._twist is not None:
                self.fault, self._twist, self._zeros_left = error, None, _CLOSING_ZEROS
            message = self._own_zero or self._message(0.0, 0.0, 0.0, now)
            if hasattr(message, "header"):
                message.header.stamp = stamp_of(now)
        self._sent_at, self._sent_wall = now, time.monotonic()
        self._topic.publish(message)

    def _velocity(self, now: float) -> tuple[float, float, float]:
        if now != self._sent_at:
            self._clock_moved_wall = time.monotonic()
        if self._twist is None or time.monotonic() - self._clock_moved_wall >= _STALLED:
            self._ramp.drop(now)
            return 0.0, 0.0, 0.0
        return self._ramp.at(now)

    def _message(self, speed: float, turn_rate: float, climb: float, now: float) -> Any:
        if self._own is not None:
            twist = Twist(speed, turn_rate, 1 / self._settings.command_rate, climb)
            return self._own.message_of(twist, stamp_of(now))
        message, up = TwistMessage(), -1.0 if self._readings.is_ned else 1.0
        message.linear.x, message.linear.z, message.angular.z = speed, up * climb, up * turn_rate
        message.angular.x = SIGNATURE
        if self._topic.kind is TwistStamped:
            message = TwistStamped(twist=message)
            message.header.stamp = stamp_of(now)
            message.header.frame_id = self._readings.base_frame
        return message
