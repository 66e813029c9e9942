"""The launch files under the real `ros2 launch`, which the ROS wheels do not include."""

import contextlib
import math
import os
import re
import shutil
import signal
import subprocess

import psutil
import pytest
import scripted_arm
from charts import chart_settings
from geometry_msgs.msg import Twist
from mock_vehicle import ArduSub, PlainVehicle
from nav2_client import SUCCEEDED, Nav2Client
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from ros_bench import START
from std_msgs.msg import String

from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.formats.parameter_files import write_parameters
from pomdp_planner_ros.formats.robot_descriptions import read_description
from pomdp_planner_ros.geometry.bullet import bundled
from pomdp_planner_ros.nodes.qos import latched
from pomdp_planner_ros.robots.panda.arms import portable_text

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2cli is not installed")

KUKA = "kuka_iiwa/model.urdf"
NAV2_PARAMETERS = """
amcl: {ros__parameters: {set_initial_pose: true, initial_pose: {x: 1.5, y: 2.0}}}
bt_navigator: {ros__parameters: {odom_topic: /odom}}
velocity_smoother: {ros__parameters: {max_velocity: [0.15, 0.0, 1.0]}}
"""


def at(x, y):
    return f"{{target: {{header: {{frame_id: map}}, pose: {{position: {{x: {x}, y: {y}}}}}}}}}"


@contextlib.contextmanager
def launched(bench, name, *arguments):
    command = ["ros2", "launch", "pomdp_planner_ros", f"{name}.launch.py", *arguments]
    path = bench.folder / "launch.log"
    with (
        path.open("w") as log,
        subprocess.Popen(
            [*command, f"namespace:={bench.namespace}"],
            stdout=log,
            stderr=log,
            env=os.environ | {"ROS_LOG_DIR": str(bench.folder), "PYTHONUNBUFFERED": "1"},
            start_new_session=True,
        ) as launch,
    ):
        try:
            bench.wait(lambda: re.search("ready for goals|ERROR", path.read_text()))
            assert "ERROR" not in path.read_text(), path.read_text()
            yield launch
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(launch.pid, signal.SIGINT)
    assert "Traceback" not in path.read_text() and "has died" not in path.read_text()


def assert_succeeds(bench, goal):
    action = [f"{bench.namespace}/planner_node/execute", "pomdp_planner_ros/action/ExecuteTask"]
    command = ["ros2", "action", "send_goal", *action, goal]
    said = subprocess.check_output(command, text=True, timeout=300)
    assert "error_name: SUCCEEDED" in said, said


@pytest.mark.parametrize(
    "name, speed, goal",
    [
        ("navigate", 4, at(2.8, 2.5)),
        ("clutter", 3, at(1.7, 2.2)),
        ("crowd", 1, at(3.8, 3.5)),
        ("stairwell", 3, at(5.0, 11.0)),
        ("docking", 2, "{}"),
        ("pedestrian", 2, "{}"),
        ("auv", 40, "{}"),
        ("arm", 3, "{}"),
        ("insertion", 5, "{}"),
        ("unload", 5, "{}"),
    ],
)
def test_a_scenario_reaches_its_goal(bench, name, speed, goal):
    with launched(bench, name, f"speed:={speed}"):
        assert_succeeds(bench, goal)


@pytest.mark.parametrize("profile", ["stretch", "turtlebot3", "turtlebot4", "generic"])
def test_a_profile_drives_a_robot_whose_drivers_are_running(bench, profile):
    remaps = ["/tf:=tf", "/tf_static:=tf_static"]
    bench.start_simulator({}, *remaps, *["stretch/cmd_vel:=cmd_vel"] * (profile != "stretch"))
    odometry = bench.listen(Odometry, "odom", 1)
    start = " ".join(map(str, START))
    arguments = [f"profile:={profile}", f"map:={DEMO_MAP}", f"start:={start}", "use_sim_time:=true"]
    with launched(bench, "robot", *arguments):
        bench.wait(lambda: odometry)
        assert_succeeds(bench, at(2.8, 2.5))
    bench.linger()
    assert bench.distance_to((2.8, 2.5)) <= 0.35


@pytest.mark.parametrize("profile", ["generic", "ardusub"])
def test_a_profile_flies_an_auv_whose_drivers_are_running(bench, profile):
    chart, file = chart_settings(bench.folder), bench.folder / "own.yaml"
    own = {"problem.fix_settling": 1.0}
    if profile == "ardusub":
        pytest.importorskip("mavros_msgs")
        vehicle = ArduSub(bench)
        vehicle.mode, vehicle.is_armed = "GUIDED", True
    else:
        vehicle = PlainVehicle(bench)
        own |= {"problem.depth_from": "pressure", "problem.motion_from": "dvl"}
    write_parameters(file, own, "")
    (waypoints := bench.folder / "route.csv").write_text("x,y\n30,30\n70,50\n")
    arguments = [f"{name}:={chart[name]}" for name in ("map", "lanes")]
    arguments += [f"waypoint_file:={waypoints}", "datum:=48.1 -4.6", f"params_file:={file}"]
    with launched(bench, "auv_vehicle", f"profile:={profile}", "use_sim_time:=true", *arguments):
        bench.await_planner()
        bench.diagnosis("ready")
        result = bench.execute((0.0, 0.0), frame="")
        assert result.error_name == "SUCCEEDED", result.message
    assert math.dist(vehicle.place[:2], (70, 50)) < 15 and vehicle.deepest > 4


def test_an_arm_inserts_through_a_controllers_topic_with_the_description_from_its_own(bench):
    remaps = "joint_trajectory:=arm_controller/joint_trajectory", "wrench:=fts/wrench"
    bench.start("arm_simulator_node", {"speed": 5}, *remaps)
    description = String(data=portable_text(read_description(bundled(KUKA), "a URDF")))
    bench.node.create_publisher(String, "robot_description", latched()).publish(description)
    names = "controller:=arm_controller", "interface:=topic", "force_sensor:=fts"
    with launched(bench, "arm_controller", "task:=insertion", *names, "use_sim_time:=true"):
        assert_succeeds(bench, "{}")


def test_a_users_arm_task_is_joined_to_a_controllers_action(bench):
    from mock_controllers import TrajectoryController

    arm, own = TrajectoryController(bench, {"elbow": 0.0}), scripted_arm.parameters(bench.folder)
    arm.serve()
    write_parameters(file := bench.folder / "own.yaml", {"problem.folder": str(bench.folder)}, "")
    scripted_arm.write_moves(bench.folder, ({"elbow": 0.4}, 0.1))
    arguments = f"task:={own['task']}", "solver:=pomcp", "urdf:=arm.urdf", f"params_file:={file}"
    with launched(bench, "arm_controller", "controller:=arm_controller", *arguments):
        bench.await_planner()
        assert bench.execute((0.0, 0.0), frame="").error_name == "SUCCEEDED"
    assert arm.positions == {"elbow": 0.4}
    assert (bench.folder / "given.urdf").read_text() == "arm.urdf"


def test_the_stretchs_profile_moves_its_arm(bench):
    outside = "stretch/joint_states:=/stretch/joint_states"
    bench.start("panda_simulator_node", {"robot": "stretch", "speed": 3}, outside)
    arguments = "task:=sphere-search-robot", "profile:=stretch", "controller:=stretch_controller"
    with launched(bench, "arm_controller", *arguments, "use_sim_time:=true"):
        assert_succeeds(bench, "{}")


def test_an_argument_overrides_the_scenarios_own_parameter(bench):
    with launched(bench, "arm", "solver:=reference-policy"):
        request = GetParameters.Request(names=["solver", "tf_topic"])
        values = bench.call(GetParameters, "get_parameters", request).values
    assert [value.string_value for value in values] == ["reference-policy", "tf"]


def test_bringup_takes_nav2s_arguments_and_its_parameter_file(bench):
    bench.start_simulator({}, "/tf:=tf", "/tf_static:=tf_static", "stretch/cmd_vel:=cmd_vel")
    file = bench.folder / "nav2.yaml"
    file.write_text(NAV2_PARAMETERS)
    arguments = [f"map:={DEMO_MAP}", f"params_file:={file}", "use_sim_time:=True"]
    with launched(bench, "bringup", *arguments, "use_composition:=False", "use_namespace:=True"):
        nav2 = Nav2Client(bench)
        assert bench.answer(nav2.go_to(2.8, 2.5, 1.0).outcome).status == SUCCEEDED
        nav2.assert_at(2.8, 2.5, 1.0)
    assert "took problem.max_speed = 0.15" in (bench.folder / "launch.log").read_text()


def test_sigterm_to_the_launcher_stops_the_robot_and_ends_its_nodes(bench):
    with launched(bench, "navigate") as launch:
        bench.listen_for_twists()
        bench.await_planner()
        _, outcome = bench.drive_off()
        nodes = psutil.Process(launch.pid).children()
        launch.terminate()
        assert bench.answer(outcome).result.error_name == "NOT_ACTIVE"
        _, alive = psutil.wait_procs(nodes, 30)
        assert len(nodes) == 2 and all(node.status() == psutil.STATUS_ZOMBIE for node in alive)
        bench.hear_last_twist()
        assert bench.twists[-1] == Twist()
