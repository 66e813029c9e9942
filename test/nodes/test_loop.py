"""The guard, the hand-over of goals, a task's own topics, and what must stop the node."""

import subprocess
import sys

import psutil
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PolygonStamped
from ros_bench import FAR, NEAR, is_zero
from sensor_msgs.msg import Range
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from support import ROOT, named_error

from pomdp_planner_ros import Twist
from pomdp_planner_ros.msg import BeliefSummary
from pomdp_planner_ros.nodes.launcher import LAUNCHER_VARIABLE, Launcher
from pomdp_planner_ros.nodes.own_topics import OwnTopic, OwnTopics

CART = """
import threading
from dataclasses import replace
from pomdp_planner_ros import Discrete, Model, Particles, Task, Twist

class Still(Model):
    actions, compiled = Discrete("on"), False
    state_size = observation_size = 1

    def initial_state(self, rng, state): ...

    def step(self, state, action, rng, next_state, observation):
        return 0.0, True

class Word(str): ...

class Brake:
    word = ""

    def sense(self, reading):
        self.word = reading

    def limit(self, twist):
        return replace(twist, speed=twist.speed / {"slow": 4, "fail": 0}.get(self.word, 1))

class Cart(Task):
    model, readings, guard, replan_period = Still(), (Word,), Brake(), 1.0
    topics = {Word: ("word", "std_msgs/String", lambda message: Word(message.data))}
    is_there, seconds = False, 0.1

    def model_for(self, target, risk=None):
        return Still()

    def sense(self, reading):
        self.is_there = reading == "there"
        if reading == "slow":
            threading.Event().wait()

    def belief(self):
        return Particles([[0.0]])

    def command(self, action):
        return Twist(0.4, 0.0, self.seconds)

    def is_done(self):
        return self.is_there

class LongCart(Cart):
    seconds = 1000.0
"""
LOADED = """
import sys, rclpy
from pomdp_planner_ros.built_ins import PROBLEMS
from pomdp_planner_ros.nodes.planner_node import PlannerNode
from pomdp_planner_ros.tasks.catalog import Problem

rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
PlannerNode()
for name in PROBLEMS:
    Problem(name)
print(*(name for name in sys.modules if name.startswith("pomdp_planner_ros")))
"""


def start_cart(bench, name="Cart", changes=None):
    (bench.folder / "cart.py").write_text(CART)
    own = {"task": f"{bench.folder}/cart.py:{name}", "solver": "pomcp", "problem.start": None}
    bench.start_planner(own | {"use_sim_time": False} | (changes or {}))
    words = bench.node.create_publisher(String, "word", 1)
    bench.wait(words.get_subscription_count)
    return lambda word: words.publish(String(data=word))


def test_the_guard_brakes_in_mid_twist_while_the_task_is_stuck_and_its_fault_stops_it(bench):
    say = start_cart(bench, "LongCart")
    _, outcome = bench.drive_off()
    assert bench.twists[-1].linear.x == 0.4
    say("slow")
    bench.wait(lambda: bench.twists[-1].linear.x == 0.1)
    say("fail")
    result = bench.answer(outcome).result
    assert result.error_name == "MODEL_ERROR" and "guard" in result.message
    bench.assert_stopped()


def test_new_goals_take_over_the_running_mission_and_each_gets_its_own_result(bench):
    missions = []  # each begins by switching the driver's mode
    bench.node.create_service(
        Trigger, "engage", lambda *_: missions.append(1) or Trigger.Response(success=True)
    )
    say = start_cart(bench, changes={"mode_service": "engage"})
    outcomes = [bench.drive_off()[1] for _ in range(3)]
    say("there")
    results = [bench.answer(outcome).result for outcome in outcomes]
    assert [one.error_name for one in results] == ["PREEMPTED", "PREEMPTED", "SUCCEEDED"]
    assert len(missions) == 1 and all(one.elapsed_seconds > 0 for one in results)
    bench.assert_stopped()
    say("away")
    bench.wait(lambda: bench.execute(FAR, time_limit=0.2).error_name == "TIMED_OUT")
    bench.drive_off()
    assert bench.execute(FAR, time_limit=0.2).error_name == "TIMED_OUT"
    bench.assert_stopped()


def test_a_robot_that_is_busy_is_not_taken_over(bench):
    switches, modes = [], bench.node.create_publisher(String, "mode", 1)
    bench.node.create_service(Trigger, "engage", lambda _, answer: switches.append(1) or answer)
    start_cart(bench, changes={"mode_service": "engage", "mode_topic": "mode"})
    bench.wait(modes.get_subscription_count)
    for mode in ("homing", "stowing", "gamepad"):
        modes.publish(String(data=mode))
        bench.wait(lambda mode=mode: f"in {mode} mode" in bench.execute(NEAR).message)
        assert bench.execute(NEAR).error_name == "ROBOT_NOT_READY"
    assert not switches and not bench.twists


def test_the_sonar_example_takes_and_sends_topics_of_its_own(bench):
    height, speeds = [2.0], bench.listen(Float64, "winch")
    sonar = bench.node.create_publisher(Range, "sonar", 1)

    def pay_out(command):
        height[0] -= command.data * 0.4

    bench.node.create_subscription(Float64, "winch", pay_out, 10)
    bench.node.create_timer(0.05, lambda: sonar.publish(Range(range=height[0])))
    own = {"task": f"{ROOT}/examples/sonar.py:Sounding", "solver": "pomcp", "problem.start": None}
    bench.start_planner(own | {"use_sim_time": False})
    assert bench.execute((0.0, 0.0), frame="").error_name == "SUCCEEDED"
    assert 0.5 < height[0] < 1.001 and max(one.data for one in speeds) == 0.5
    height[0], beliefs = 40.0, bench.listen(BeliefSummary, "planner_node/belief", 1)
    bench.wait(lambda: beliefs and beliefs[-1].most_likely[0] > 30)
    handle = bench.send((0.0, 0.0), frame="")
    bench.wait(lambda: speeds[-1].data)
    handle.cancel_goal_async()
    assert bench.result(handle).error_name == "CANCELED"
    bench.wait(lambda: speeds[-1].data == 0)


@pytest.mark.parametrize(
    "entry, cause",
    [
        (("cmd", "std_msgs/msg/Nothing", str), "no message type"),
        (("cmd", "Float64", str), "no message type"),
        (("a b", "std_msgs/msg/Float64", str), "no ROS name"),
        (("cmd", "std_msgs/msg/Float64"), "(topic, type, converter)"),
    ],
)
def test_a_fault_in_a_tasks_topics_is_named(entry, cause):
    task = type("Own", (), {"topics": {Twist: entry}, "readings": (), "streams": ()})
    with named_error("MODEL_ERROR", cause):
        OwnTopics(task)


def test_a_command_is_given_as_fields_and_is_stamped():
    topic = OwnTopic("area", PolygonStamped, lambda x: {"polygon": {"points": [{"x": x}]}})
    message = topic.message_of(2, Time(sec=5))
    assert (message.polygon.points[0].x, message.header.stamp.sec) == (2.0, 5)
    for given, cause in [({"date": 1}, "only data"), ({"data": 1}, "str"), (None, "gave None")]:
        with named_error("MODEL_ERROR", cause):
            OwnTopic("word", String, lambda _, given=given: given).message_of(0, Time())
    with named_error("MODEL_ERROR", "nan"):
        topic.message_of(float("nan"), Time())


def test_the_node_stops_the_robot_and_ends_when_its_launcher_is_killed(bench):
    """As `ros2 launch` does on SIGTERM, it leaves its child with a broken pipe for a log."""
    (bench.folder / "cart.py").write_text(CART)
    node = [sys.executable, "-m", "pomdp_planner_ros.nodes.planner_node", "--ros-args"]
    node += ["--disable-external-lib-logs", "-r", f"__ns:={bench.namespace}", "-p", "solver:=pomcp"]
    node += ["-p", f"task:={bench.folder}/cart.py:Cart", "-r", "cmd_vel:=stretch/cmd_vel"]
    code = f"import subprocess; subprocess.run({node}, capture_output=True)"
    launcher = subprocess.Popen([sys.executable, "-c", code])
    bench.callback(launcher.kill)
    bench.listen_for_twists()
    bench.await_planner()
    (child,) = psutil.Process(launcher.pid).children()
    bench.callback(lambda: child.is_running() and child.kill())
    _, outcome = bench.drive_off()
    launcher.terminate()
    assert bench.answer(outcome).result.error_name == "NOT_ACTIVE"
    bench.wait(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    bench.hear_last_twist()
    assert is_zero(bench.twists[-1])


def test_a_planner_node_loads_no_simulator_whichever_robot_it_serves(ros):
    """Built-in names load lazily, so the import linter cannot see this."""
    done = subprocess.run([sys.executable, "-c", LOADED], capture_output=True, text=True)
    loaded = done.stdout.split()
    assert "pomdp_planner_ros.robots.auv.task" in loaded and "ready for goals" in done.stderr
    assert [name for name in loaded if ".simulation" in name] == []


def test_a_launcher_that_went_while_the_node_was_starting_is_missed_too(monkeypatch):
    assert not Launcher().is_gone()
    with subprocess.Popen(["true"]) as gone:
        monkeypatch.setenv(LAUNCHER_VARIABLE, str(gone.pid))
    assert Launcher().is_gone()
