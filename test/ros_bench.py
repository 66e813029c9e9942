"""The real nodes as processes, and a client node that drives and watches them."""

import contextlib
import itertools
import math
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from forked_nodes import ForkedNode
from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import UInt32

from pomdp_planner_ros.action import ExecuteTask, PlanAction
from pomdp_planner_ros.formats.ros_fields import pose_of, seconds_of
from pomdp_planner_ros.nodes.conversions import pose_message
from pomdp_planner_ros.nodes.local_network import NodeProcess
from pomdp_planner_ros.nodes.qos import latched

START, NEAR, FAR = (1.5, 2.0, 0.0), (2.8, 2.5), (15.0, 9.5)
PATIENCE = 120  # s; only a hung test waits this long
_numbers = itertools.count()


def target(point, frame="map"):
    pose = PoseStamped(pose=pose_message((*point, 0.0)))
    pose.header.frame_id = frame
    return pose


def is_zero(twist):
    return twist == Twist()


class Bench(contextlib.ExitStack):
    def __init__(self, folder, forks=False, namespace=None):
        super().__init__()
        self.folder, self.forks = folder, forks
        # A namespace for each bench, so that none hears of another's departed nodes.
        self.namespace = namespace or f"/robot{next(_numbers)}"
        self.node = rclpy.create_node("tester", namespace=self.namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.callback(self.node.destroy_node)
        self.executes = ActionClient(self.node, ExecuteTask, "planner_node/execute")
        self.plans = ActionClient(self.node, PlanAction, "planner_node/plan")
        self.callback(self.executes.destroy)
        self.callback(self.plans.destroy)
        self.feedback = []

    def listen(self, kind, topic, qos=100):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def start(self, name, parameters, *remaps):
        remaps = (f"__ns:={self.namespace}", *remaps)
        kind = ForkedNode if self.forks else NodeProcess
        return self.enter_context(kind(name, parameters, self.folder, remaps))

    def start_simulator(self, changes=None, *remaps):
        self.truth = self.listen(PoseStamped, "simulator_node/true_pose", 1)
        self.collisions = self.listen(UInt32, "simulator_node/collisions", latched())
        self.simulator = self.start(
            "simulator_node", {"start": START, "speed": 4} | (changes or {}), *remaps
        )

    def listen_for_twists(self, twist_type=Twist):
        self.twists = self.listen(twist_type, "stretch/cmd_vel")

    def start_planner(self, changes=None, twist_type=Twist):
        self.listen_for_twists(twist_type)
        parameters = {"use_sim_time": True, "planning_time": 0.05, "problem.start": START}
        self.planner = self.start(
            "planner_node", parameters | (changes or {}), "cmd_vel:=stretch/cmd_vel"
        )
        self.await_planner()

    def await_planner(self):
        self.wait(lambda: self.executes.server_is_ready() and self.plans.server_is_ready())
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.wait(lambda: self.diagnostics)  # so the planner has discovered this node too

    def start_both(self, changes=None):
        self.start_simulator()
        self.start_planner(changes)
        self.wait(lambda: self.truth)

    def diagnosis(self, *words):
        """Waits until /diagnostics says all of these."""
        self.wait(lambda: all(word in self.diagnostics[-1].status[0].message for word in words))

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, [
                log.read_text() for log in self.folder.glob("*.log")
            ]
            self.executor.spin_once(timeout_sec=0.02)

    def linger(self, seconds=0.5):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end)

    def answer(self, future):
        self.wait(future.done)
        return future.result()

    def send(self, point, frame="map", **fields):
        goal = ExecuteTask.Goal(target=target(point, frame), **fields)
        return self.answer(self.executes.send_goal_async(goal, self.feedback.append))

    def result(self, handle):
        return self.answer(handle.get_result_async()).result

    def execute(self, point, **fields):
        return self.result(self.send(point, **fields))

    def plan(self, point, **fields):
        goal = PlanAction.Goal(target=target(point) if point else PoseStamped(), **fields)
        return self.result(self.answer(self.plans.send_goal_async(goal)))

    def drive_off(self):
        """Send a far goal and return once the robot is under way. Its result is asked for now."""
        self.twists.clear()
        handle = self.send(FAR)
        outcome = handle.get_result_async()
        self.wait(
            lambda: outcome.done() or (len(self.twists) > 20 and not is_zero(self.twists[-1]))
        )
        assert not outcome.done(), outcome.result().result.message
        return handle, outcome

    def call(self, kind, name, request):
        client = self.node.create_client(kind, f"planner_node/{name}")
        self.wait(client.service_is_ready)
        return self.answer(client.call_async(request))

    def set_parameter(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, "set_parameters", request).results[0]

    def transition(self, label):
        request = ChangeState.Request()
        request.transition.label = label
        return self.call(ChangeState, "change_state", request).success

    def true_place(self, later=0.5):
        """Once so many more seconds have been simulated."""
        due = seconds_of(self.truth[-1].header.stamp) + later
        self.wait(lambda: seconds_of(self.truth[-1].header.stamp) >= due)
        return pose_of(self.truth[-1].pose)[:2]

    def distance_to(self, point):
        return math.dist(self.true_place(), point)

    def hear_last_twist(self):
        """Twists may still be queued here. The stream is quiet between goals."""
        heard, deadline = None, time.monotonic() + PATIENCE
        while heard != len(self.twists):
            assert time.monotonic() < deadline, "the twists go on"
            heard = len(self.twists)
            self.linger()

    def assert_stopped(self):
        self.wait(lambda: is_zero(self.twists[-1]))
        self.hear_last_twist()
        assert is_zero(self.twists[-1])
        assert "Traceback" not in self.planner.log.read_text()

    def assert_reaches(self, point):
        result = self.execute(point)
        assert result.error_name == "SUCCEEDED", result.message
        assert self.distance_to(point) <= 0.35 and self.collisions[-1].data == 0
        self.assert_stopped()
        return result
