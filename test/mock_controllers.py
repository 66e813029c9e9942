"""Arm controllers that behave as their makers' sources do. They use none of the package's code.

One follows ros2_controllers' joint_trajectory_controller on Jazzy, and one the position mode of
stretch_ros2's driver. Both run in the thread that spins the test's executor.
"""

import math
import time

import rclpy
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

PERIOD = 0.02


def seconds(duration):
    return duration.sec + 1e-9 * duration.nanosec


class _Server:
    def __init__(self, bench, name):
        self.node = rclpy.create_node(name, namespace=bench.namespace)
        bench.executor.add_node(self.node)
        bench.callback(self.node.destroy_node)
        self.goals, self.endings = [], []  # all that were accepted, and how each has ended
        self._active = self._server = None
        self._outcomes = {}
        self.node.create_timer(PERIOD, self._update)
        bench.callback(self.withdraw)

    def serve(self):
        self._server = ActionServer(
            self.node,
            FollowJointTrajectory,
            "~/follow_joint_trajectory",
            self._execute,
            goal_callback=lambda goal: GoalResponse(1 + self.accepts(goal.trajectory)),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def withdraw(self):
        if self._server is not None:
            self._server.destroy()
        self._server = self._active = None

    async def _execute(self, handle):
        if self._active is not None:
            self.end("abort", *self.replaced)
        self._active, outcome = handle, Future()
        self._outcomes[id(handle)] = outcome
        self.goals.append(handle.request)
        self.begin(handle.request.trajectory)
        return await outcome

    def end(self, how, code=0, words=""):
        handle, self._active = self._active, None
        getattr(handle, how)()
        self.endings.append(how)
        result = FollowJointTrajectory.Result(error_code=code, error_string=words)
        self._outcomes.pop(id(handle)).set_result(result)

    def publish(self, publisher, joints):
        message = JointState(name=list(joints), position=list(map(float, joints.values())))
        message.header.stamp = self.node.get_clock().now().to_msg()
        publisher.publish(message)


class TrajectoryController(_Server):
    """Its joint states come in two messages, out of order, among joints that are not its own."""

    replaced = (-1, "Current goal preempted by new incoming action.")

    def __init__(self, bench, positions, name="arm_controller"):
        super().__init__(bench, name)
        self.positions, self.is_active, self.unreported = dict(positions), True, ()
        self.path_tolerance = self.goal_time = math.inf
        self.is_blocked, self.topic_messages = False, []
        self._motion = None
        self.node.declare_parameter("joints", list(positions))
        self.node.declare_parameter("allow_partial_joints_goal", False)
        self._states = self.node.create_publisher(JointState, "joint_states", 10)
        self.node.create_subscription(JointTrajectory, "~/joint_trajectory", self._on_topic, 1)

    def accepts(self, trajectory):
        return (
            self.is_active
            and sorted(trajectory.joint_names) == sorted(self.positions)
            and len(trajectory.points) > 0
            and not any(trajectory.points[-1].velocities)
            and not trajectory.points[-1].effort
            and not seconds(trajectory.header.stamp)
        )

    def _on_topic(self, trajectory):
        self.topic_messages.append(trajectory)
        if self.accepts(trajectory):
            self.begin(trajectory)

    def begin(self, trajectory):
        last = trajectory.points[-1]
        wanted = dict(zip(trajectory.joint_names, last.positions, strict=True))
        self._motion = time.monotonic(), seconds(last.time_from_start), dict(self.positions), wanted

    def _update(self):
        if self._active is not None and self._active.is_cancel_requested:
            self._stop("canceled")
        if self._motion is not None:
            self._follow(*self._motion)
        told = [one for one in self.positions.items() if one[0] not in self.unreported][::-1]
        self.publish(self._states, dict(told[::2], finger=0.01))
        self.publish(self._states, dict(told[1::2], wheel=math.nan))

    def _follow(self, begun, duration, start, wanted):
        late = time.monotonic() - begun - duration
        share = min(1 + late / duration, 1.0)
        desired = {name: at + share * (wanted[name] - at) for name, at in start.items()}
        if not self.is_blocked:
            self.positions = desired
        error = max(abs(desired[name] - at) for name, at in self.positions.items())
        if late < 0 and error > self.path_tolerance:
            self._stop("abort", -4, "Aborted due to path tolerance violation")
        elif late >= 0 and error < 1e-3:
            self._stop("succeed", 0, "Goal successfully reached!")
        elif late > self.goal_time:
            self._stop("abort", -5, f"Aborted due to goal_time_tolerance exceeding by {late} s")

    def _stop(self, *ending):
        self._motion = None
        if self._active is not None:
            self.end(*ending)


class GantryController(_Server):
    """Hands each goal to a mock gantry, and calls it done on time, wherever that has got to."""

    replaced = TrajectoryController.replaced

    def __init__(self, bench, gantry):
        super().__init__(bench, "gantry_controller")
        self._gantry, self._due = gantry, math.inf
        self.serve()

    def accepts(self, trajectory):
        return len(trajectory.points) == 1

    def begin(self, trajectory):
        duration = seconds(trajectory.points[0].time_from_start)
        self._due = self._gantry.seconds + duration
        self._gantry.order(trajectory.joint_names, trajectory.points[0].positions, duration)

    def _update(self):
        if self._active is not None and self._active.is_cancel_requested:
            self.end("canceled")
        elif self._active is not None and self._gantry.seconds >= self._due:
            self.end("succeed")


class StretchDriver(_Server):
    """Its motors and its clock for a point run `HASTE` times as fast as the robot's."""

    HASTE, TUBES = 8, [f"joint_arm_l{number}" for number in range(4)]
    MOTORS = {  # noqa: RUF012  the default speed, and the error that counts as there
        "joint_lift": (0.095, 0.015),
        "wrist_extension": (0.14, 0.008),
        **{f"joint_wrist_{axis}": (2.0, 0.015) for axis in ("yaw", "pitch", "roll")},
    }
    replaced = (0, "")

    def __init__(self, bench, start=()):
        super().__init__(bench, "stretch_controller")
        self.positions = dict.fromkeys(self.MOTORS, 0.0) | dict(start)
        self.mode, self.contact_height, self.arrivals = "position", math.inf, []
        self.point_seconds = 10.0
        self._aims, self._speeds, self._points, self._spent = {}, {}, [], 0.0
        self._states = self.node.create_publisher(JointState, "stretch/joint_states", 1)
        self._modes = self.node.create_publisher(String, "mode", 1)
        self.node.create_service(Trigger, "stop_the_robot", self._on_stop)
        self.node.create_service(Trigger, "switch_to_position_mode", self._on_switch)
        self.serve()

    @property
    def is_moving(self):
        return any(self.positions[name] != aim for name, aim in self._aims.items())

    def _on_stop(self, _, response):
        self._aims, response.success = {}, True
        return response

    def _on_switch(self, _, response):
        self.mode, response.success = "position", True
        return response

    def accepts(self, trajectory):
        now = time.monotonic()
        if self._active is not None and now - self.arrivals[-1] < 0.2:
            return False
        self.arrivals.append(now)
        return True

    def begin(self, trajectory):
        names = list(trajectory.joint_names)
        plain = [name for name in names if name not in self.TUBES]
        has_tubes = len(plain) < len(names)
        if self.mode != "position":
            self.end("abort", -1, f"Cannot execute goals while in mode={self.mode}")
        elif has_tubes and (len(names) - len(plain) < 4 or "wrist_extension" in names):
            self.end("abort", -2, "joint names violated one of command group's requirements")
        elif unknown := set(plain) - set(self.MOTORS):
            valid = len(names) - len(unknown)
            self.end("abort", -2, f"Received only {valid} valid joints out of {len(names)}")
        else:
            self._points = [(names, point) for point in trajectory.points]
            self._next_point()

    def _next_point(self):
        names, point = self._points.pop(0)
        aims = dict(zip(names, point.positions, strict=True))
        if self.TUBES[0] in aims:
            aims["wrist_extension"] = sum(map(aims.pop, self.TUBES))
        self._aims, self._spent = aims, 0.0
        self._speeds = dict(zip(names, point.velocities, strict=False))

    def _update(self):
        self._spent += self.HASTE * PERIOD
        for name, aim in self._aims.items():
            most = self._speeds.get(name, self.MOTORS[name][0]) * self.HASTE * PERIOD
            at = self.positions[name]
            self.positions[name] = min(max(aim, at - most), at + most)
        if self._active is not None:
            self._judge()
        tubes = dict.fromkeys(self.TUBES, self.positions["wrist_extension"] / 4)
        self.publish(self._states, {**tubes, "joint_head_pan": 0.0, **self.positions})
        self._modes.publish(String(data=self.mode))

    def _judge(self):
        """Only a contact stops the motors here."""
        errors = {name: abs(aim - self.positions[name]) for name, aim in self._aims.items()}
        if self._active.is_cancel_requested:
            self.end("canceled")
        elif self.positions["joint_lift"] > self.contact_height:
            self._aims = {}
            self.end("abort", 100, "--")
        elif not self._aims:
            self.end("abort")
        elif self._spent > self.point_seconds:
            self.end("abort", -4, "Time to execute the current goal point exceeded the timeout")
        elif all(error < self.MOTORS[name][1] for name, error in errors.items()):
            if self._points:
                self._next_point()
            else:
                self.end("succeed", 0, "Achieved all target points.")
