"""Subscribes to what a task needs, feeds it, and notices silence."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped, WrenchStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import FluidPressure, Imu, JointState, LaserScan, NavSatFix

from pomdp_planner_ros.msg import ActionOutcome

from ...core.arrays import Floats
from ...core.errors import PlannerError
from ...formats.ros_fields import seconds_of
from ...tasks.guard import sense_after_guard
from ...tasks.records import (
    Fix,
    Heading,
    Joints,
    KeepOut,
    Map,
    Odometry,
    Outcome,
    PoseEstimate,
    PoseGuess,
    Pressure,
    Scan,
    Sighting,
    Velocity,
    Wrench,
)
from ...tasks.task import Task
from ..conversions import clock_seconds
from ..own_topics import OwnTopics
from ..qos import latched, newest
from ..settings import NodeSettings
from ..wiring import input_fault
from .backlog import Backlog
from .dvl import dvl_type
from .frames import Frames
from .joint_states import JointStates, Moment
from .readings import Readings, joints_of, outcome_of, pressure_of, wrench_of
from .stamps import Stamps

_STOPPED_CLOCK = 3  # timeouts of wall time after which a simulated clock counts as stopped
_FILTER_GAP = 0.35  # s
_UNSTATED_COVARIANCE = np.eye(3) * 0.05**2
_WARNING_SECONDS, _GRAPH_SECONDS = 5.0, 1.0
_NEVER = (-math.inf, -math.inf)


class Sensors:
    """A message that cannot be used counts as silence, and its fault is given as the cause."""

    def __init__(self, node: Node, task: Task, settings: NodeSettings, group: Any = None) -> None:
        """`group` is the callback group of the subscriptions that are busy."""
        self._kinds = kinds = {*task.readings, *task.streams}
        self._busy_kinds = {*task.streams, Heading, Velocity}
        lacks_odometry = Heading in task.streams and Odometry not in kinds
        self.readings = readings = Readings(settings, lacks_odometry)
        self._node, self._task, self._settings = node, task, settings
        self._heard: dict[type, Moment] = {}
        self.joints = JointStates(self._now, self._is_old)
        self._faults: dict[type, str] = {}
        self._warned: dict[type, float] = {}
        self._inputs: dict[type, Any] = {}
        self._group, self._spares = group, list[Any]()
        self._mismatches: dict[type, str | None] = {}
        self._graph_due = -math.inf
        self._sensing = threading.Lock()
        self._covariance: Floats = _UNSTATED_COVARIANCE  # of another localiser
        self.outcomes = 0  # that the task has taken
        self.guesses = 0  # initial poses that have been taken or refused
        self.action_timeout = settings.action_timeout
        self.longest_silence = _STOPPED_CLOCK * settings.sensor_timeout  # s of wall time
        self.feed_guard: Callable[[Any], None] = task.guard.sense if task.guard else lambda _: None
        own_inputs = OwnTopics(task).inputs
        self._backlog = None if task.guard is None else Backlog(self._take)
        has_frames = {Odometry, Scan, Heading, Velocity} & kinds
        self.frames = Frames(node, readings, settings, group, bool(has_frames))
        best_effort = qos_profile_sensor_data  # hears reliable publishers too, unlike the reverse
        for kind, own in own_inputs.items():
            self._listen(kind, own.message_type, own.name, own.convert, best_effort)
        self._listen(Odometry, OdometryMessage, settings.odom_topic, readings.odometry, newest())
        self._listen(Scan, LaserScan, settings.scan_topic, readings.scan, best_effort)
        # A task that depends on a heading needs a compass. For any other, a gyro will do.
        heading = readings.heading if Heading in task.streams else readings.heading_or_turn
        self._listen(Heading, Imu, settings.imu_topic, heading, newest())
        self._listen(Fix, NavSatFix, settings.fix_topic, readings.fix, best_effort)
        self._listen(Pressure, FluidPressure, settings.pressure_topic, pressure_of, newest())
        pose = PoseWithCovarianceStamped
        self._listen(PoseGuess, pose, "initialpose", readings.guess, best_effort)
        if not settings.publish_tf:
            self._listen(PoseEstimate, pose, "amcl_pose", self._estimate, latched())
        self._listen_for_grid(Map, "map")
        self._listen_for_grid(KeepOut, "keepout_filter_mask")
        self._listen(Joints, JointState, settings.joint_states_topic, self._joints, best_effort)
        self._listen(Wrench, WrenchStamped, "wrench", wrench_of, best_effort)
        self._listen(Sighting, PointStamped, "sighting", readings.sighting, best_effort)
        self._listen(Outcome, ActionOutcome, "outcome", lambda one: outcome_of(one, task.model), 10)

    def close(self) -> None:
        if self._backlog is not None:
            self._backlog.close()
        self.frames.close()
        for subscription in (*self._inputs.values(), *self._spares):
            self._node.destroy_subscription(subscription)

    def review(self) -> None:
        """Several times a second: look for the robot's TF and its DVL, and follow a localiser."""
        self.frames.seek_mounts()
        if Velocity in self._kinds and Velocity not in self._inputs:
            self._seek_dvl()
        if PoseEstimate in self._inputs and (led := self.frames.leaders_pose()):
            self.offer(PoseEstimate, PoseEstimate(led[0], self._covariance, led[1]))

    def _seek_dvl(self) -> None:
        topic = self._settings.dvl_topic
        try:
            message_type = dvl_type(self._node, topic)
        except ValueError as error:
            self._faults[Velocity] = str(error)
        else:
            self._faults.pop(Velocity, None)
            self._listen(Velocity, message_type, topic, self.readings.dvl, qos_profile_sensor_data)

    @property
    def has_a_guess_waiting(self) -> bool:
        backlog = self._backlog
        return backlog is not None and (
            backlog.waiting[PoseGuess] > 0 or backlog.in_hand is PoseGuess
        )

    @property
    def lacks_its_leader(self) -> bool:
        return PoseEstimate in self._inputs and PoseEstimate not in self._heard

    def _estimate(self, message: PoseWithCovarianceStamped) -> PoseEstimate | None:
        """Beside a transform, which is newer, it only says how sure its sender is."""
        estimate = self.readings.estimate(message)
        self._covariance = estimate.covariance
        return None if self.frames.leaders_pose() else estimate

    def _joints(self, message: JointState) -> Joints:
        return self.joints.completed(joints_of(message))

    def offer(self, kind: type, reading: Any) -> None:
        """A reading that has come some other way than on its own topic."""
        (self._take if self._backlog is None else self._backlog.add)(kind, reading)

    def faults(self) -> list[str]:
        """Of every input: silence, a message that was refused, a type or a QoS that differs."""
        found = []
        if Velocity not in self._inputs and Velocity in self._faults:
            found.append(self._faults[Velocity])
        if time.monotonic() > self._graph_due:  # asking the graph is dear, and it seldom changes
            self._graph_due = time.monotonic() + _GRAPH_SECONDS
            self._mismatches = {
                kind: input_fault(self._node, one) for kind, one in self._inputs.items()
            }
        for kind, subscription in self._inputs.items():
            if self._is_silent(kind):
                found.append(self.absence(kind, self._settings.sensor_timeout))
            elif fault := self._mismatches.get(kind):
                found.append(fault)
            elif kind in (Map, KeepOut, PoseEstimate, Heading, Velocity) and (
                fault := self._faults.get(kind)
            ):
                found.append(f"ignoring {subscription.topic_name}: {fault}")
        return found

    def silence(self, is_patient: bool = False) -> str | None:
        """Names the first needed stream that is quiet. With patience, for its grace too."""
        grace = self._task.sensor_grace if is_patient else 0.0
        kind = next((one for one in self._task.streams if self._is_silent(one, grace)), None)
        return None if kind is None else self.absence(kind, self._settings.sensor_timeout + grace)

    def silence_of_joints(self, names: Iterable[str]) -> str | None:
        """While other joints keep the topic alive. If none does, `silence` will say so."""
        if Joints not in self._task.streams or not (lost := self.joints.lost(names)):
            return None
        topic, seconds = self._name_of(Joints), self._settings.sensor_timeout
        if self._is_silent(Joints, -seconds / 2):
            return None
        return f"no finite position of {', '.join(lost)} on {topic} for over {seconds:g} s"

    def are_behind(self) -> bool:
        """By the node's clock alone. One that runs fast gets there long before `silence` does."""
        oldest = clock_seconds(self._node) - self._settings.sensor_timeout
        return any(self._heard.get(kind, _NEVER)[1] < oldest for kind in self._task.streams)

    def _is_silent(self, kind: type, grace: float = 0.0) -> bool:
        return kind in self._task.streams and self._is_old(self._heard.get(kind, _NEVER), grace)

    def _now(self) -> Moment:
        return time.monotonic(), clock_seconds(self._node)

    def _is_old(self, heard: Moment, grace: float = 0.0) -> bool:
        timeout, quiet = self._settings.sensor_timeout + grace, time.monotonic() - heard[0]
        return quiet > timeout and (
            clock_seconds(self._node) - heard[1] > timeout or quiet > self.longest_silence + grace
        )

    def absence(self, kind: type, seconds: float) -> str:
        subscription = self._inputs.get(kind)
        mismatch = subscription and input_fault(self._node, subscription)
        cause = self._faults.get(kind) or mismatch or self._why_quiet(kind, seconds)
        return f"nothing usable on {self._name_of(kind)} for over {seconds:g} s: {cause}"

    def _why_quiet(self, kind: type, seconds: float) -> str:
        if kind not in self._inputs:
            return "the task's `topics` names no topic for it"
        if self._backlog is not None and self._backlog.waiting[kind]:
            return "the task is still busy with an earlier reading"
        if kind not in self._heard:
            return "no message has arrived"
        clock_advance = clock_seconds(self._node) - self._heard[kind][1]
        if kind in self._task.streams and 0 <= clock_advance < seconds:
            return "the clock stands still too: is the simulator paused?"
        return "no messages arrive any more"

    def _listen_for_grid(self, kind: type, topic: str) -> None:
        self._listen(
            kind, OccupancyGrid, topic, lambda one: kind(self.readings.grid(one)), latched()
        )

    def _listen(
        self,
        kind: type,
        message_type: type,
        topic: str,
        convert: Callable[[Any], Any],
        qos: Any,
    ) -> None:
        stamps = Stamps(self._settings.sensor_timeout)
        # Several drivers may share joint_states, each with stamps of its own.
        is_timed = kind in (*self._task.streams, Velocity) and kind is not Joints

        def receive(message: Any) -> None:
            try:
                if is_timed and hasattr(message, "header"):
                    stamps.admit(seconds_of(message.header.stamp), clock_seconds(self._node))
                if (reading := convert(message)) is None:
                    return
                self.feed_guard(reading)
            except Exception as error:  # a task's fault must stop the robot, not kill the node
                self._refuse(kind, error)
            else:
                self.offer(kind, reading)

        def subscribe(name: str, callback: Callable[[Any], None]) -> Any:
            make = self._node.create_subscription
            # What comes seldom stays on the executor, and so ahead of a goal that is sent after it.
            group = self._group if kind in self._busy_kinds else None
            return make(message_type, name, callback, qos, callback_group=group)

        if kind not in self._kinds or kind in self._inputs:
            return
        usual: Callable[[Any], None] = receive
        if kind is Scan and self._settings.filtered_scan_topic:
            better, usual = _ranked(receive)
            self._spares.append(subscribe(self._settings.filtered_scan_topic, better))
        self._inputs[kind] = subscribe(topic, usual)

    def _take(self, kind: type, reading: Any) -> None:
        try:
            with self._sensing:
                sense_after_guard(self._task, reading)
        except Exception as error:
            self._refuse(kind, error)
        else:
            self._heard[kind] = self._now()
            self._faults.pop(kind, None)
            self.outcomes += kind is Outcome
            self.guesses += kind is PoseGuess

    def _refuse(self, kind: type, error: Exception) -> None:
        named = isinstance(error, ValueError | PlannerError)
        fault = str(error) if named else f"{type(error).__name__}: {error}"
        is_due = time.monotonic() - self._warned.get(kind, -math.inf) > _WARNING_SECONDS
        # A stream's first messages may well outrun its transform. Lasting faults are diagnosed.
        is_news = is_due and kind in self._heard and kind not in self._faults
        if kind not in self._busy_kinds or is_news:
            self._warned[kind] = time.monotonic()
            self._node.get_logger().warning(f"ignoring {self._name_of(kind)}: {fault}")
        self._faults[kind] = fault
        self.guesses += kind is PoseGuess

    def _name_of(self, kind: type) -> str:
        return self._inputs[kind].topic_name if kind in self._inputs else kind.__name__


def _ranked(receive: Callable[[Any], None]) -> tuple[Callable[[Any], None], Callable[[Any], None]]:
    """Callbacks for two topics of one sensor. The second counts only while the first is silent."""
    heard = -math.inf

    def first(message: Any) -> None:
        nonlocal heard
        heard = time.monotonic()
        receive(message)

    def second(message: Any) -> None:
        if time.monotonic() - heard > _FILTER_GAP:
            receive(message)

    return first, second
