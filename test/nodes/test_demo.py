import math
import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import PoseStamped
from PIL import Image
from ros_bench import NEAR, PATIENCE, START
from support import run_cli, shared_map

from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.nodes.demo.client import Simulator, run_over_ros
from pomdp_planner_ros.nodes.local_network import private_domain


def assert_arrived(status, report):
    assert (status, report["success"], report["ros"], report["collisions"]) == (0, True, True, 0)
    assert report["goal_error"] <= 0.35


def test_the_demo_drives_through_a_door_and_draws_it(tmp_path):
    """`make check-wheel` runs the whole of the default trip over ROS."""
    flags = ("--goal", 5, 5.6, "--simulations", 300, "--out", tmp_path / "é out")
    status, report, _ = run_cli("demo", *flags)
    assert_arrived(status, report)
    assert report["sim_seconds"] > 5 / 0.26
    with Image.open(report["picture"]) as picture:
        pixels = np.asarray(picture.convert("RGB"))[:-100]  # without the legend
    for colour in [(0, 114, 178), (204, 121, 167), (230, 159, 0)]:  # path, belief, plans
        assert (pixels == colour).all(axis=2).sum() > 200
    with Image.open(report["animation"]) as animation:
        assert animation.n_frames > 20


def test_without_pybullet_it_drives_a_kinematic_base_in_a_real_building(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['pybullet'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    trip = ("--start", 29.5, 20.0, 1.2, "--goal", 30.6, 23.0, "--simulations", 300)
    assert_arrived(*run_cli("demo", "--map", shared_map("willow"), *trip, "--out", tmp_path)[:2])
    assert "body is kinematic" in (tmp_path / "simulator_node.log").read_text()


def test_a_recorder_that_falls_behind_still_hears_where_the_run_ended(tmp_path):
    poses = []

    def record(message):
        time.sleep(0.1)
        poses.append(pose_of(message.pose))

    planner = {"use_sim_time": True, "planning_time": 0.05, "problem.start": START}
    own = {"start": START, "speed": 4}
    simulator = Simulator("simulator_node", own, ["cmd_vel:=stretch/cmd_vel"])
    recorder = {"simulator_node/true_pose": (PoseStamped, record)}
    result, _ = run_over_ros(planner, simulator, recorder, tmp_path, NEAR)
    assert result.code.name == "SUCCEEDED" and math.dist(poses[-1][:2], NEAR) <= 0.35


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_demo_leaves_no_process_behind(tmp_path, number):
    command = [
        os.path.join(os.path.dirname(sys.executable), "pomdp-planner"),
        "demo",
        "--out",
        tmp_path,
    ]
    log = tmp_path / "planner_node.log"
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as demo:
        deadline = time.monotonic() + PATIENCE
        while not (log.exists() and "ready" in log.read_text()):
            if demo.poll() is not None or time.monotonic() > deadline:
                demo.kill()
                pytest.fail(demo.stderr.read())
            time.sleep(0.1)
        children = demo.children()
        domains = {child.environ()["ROS_DOMAIN_ID"] for child in children}
        ranges = {child.environ()["ROS_AUTOMATIC_DISCOVERY_RANGE"] for child in children}
        demo.send_signal(number)
        assert "Traceback" not in demo.communicate(timeout=60)[1]
    assert (len(children), len(domains), ranges) == (2, 1, {"LOCALHOST"})
    _, alive = psutil.wait_procs(children, 10)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)


def test_private_domains_differ_and_restore_the_environment(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    before = dict(os.environ)
    with private_domain() as first, private_domain() as second:
        assert first != second and "ROS_STATIC_PEERS" not in os.environ
    assert dict(os.environ) == before
