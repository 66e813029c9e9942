import contextlib
import subprocess
import sys

import pytest
from rcl_interfaces.srv import GetParameters
from support import ROOT, named_error

from pomdp_planner_ros.formats.parameter_files import ParameterFiles, read_parameters
from pomdp_planner_ros.nodes.inputs.stamps import Stamps
from pomdp_planner_ros.nodes.settings import Configuration
from pomdp_planner_ros.tasks.catalog import Problem

FILE = """# réglages
/**/planner_node:
  ros__parameters:
    planning_time: 1
    sensor_timeout: "2"
    problem:
      start: [1.5, 2, 0]
      lidar_noise: 1e-3
"""
BOMB = "a: &a [1, 1]\nb: &b [*a, *a]\n"


@contextlib.contextmanager
def node_with(bench, path):
    command = [sys.executable, "-m", "pomdp_planner_ros.nodes.planner_node", "--ros-args"]
    command += ["-r", f"__ns:={bench.namespace}", "--params-file", path]
    with subprocess.Popen(command) as node:
        try:
            bench.await_planner()
            yield
        finally:
            node.terminate()


def value_of(bench, name):
    return bench.call(GetParameters, "get_parameters", GetParameters.Request(names=[name])).values[
        0
    ]


def test_a_file_as_windows_saves_it_configures_the_node(bench):
    path = bench.folder / "mes réglages.yaml"
    path.write_text(FILE, encoding="utf-16", newline="\r\n")
    with node_with(bench, path):
        assert list(value_of(bench, "problem.start").double_array_value) == [1.5, 2, 0]
        assert value_of(bench, "problem.lidar_noise").double_value == 0.001
        assert bench.plan((2.8, 2.5), simulations=10).error_name == "SUCCEEDED"


@pytest.mark.parametrize(
    "text, cause",
    [
        (FILE.replace("ros__", "ros_"), "ros_parameters"),
        (FILE.replace("planner_node", "planer_node"), "planer_node"),
        (FILE.replace(": 1\n", ":\n"), "planning_time"),
        (FILE + "    planning_time: 2\n", "twice"),
        (FILE.replace(": 1\n", ": !!python/object/apply:os.getpid []\n"), "tag"),
        ("planning_time: 1\n", "planning_time"),
        ("", "ros__parameters"),
        (BOMB, "aliases"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_named_with_its_key(text, cause, tmp_path):
    (path := tmp_path / "own.yaml").write_text(text, encoding="utf-8")
    with named_error("INVALID_FILE", "own.yaml", cause):
        files = ParameterFiles(["--params-file", str(path)], tmp_path)
        files.check_sections("/planner_node", print)


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda one: one.stem)
def test_the_shipped_files_hold_valid_settings(path):
    chosen = Configuration(read_parameters(path))
    problem = Problem(chosen.node.task, chosen.problem_settings)
    assert set(chosen.problem_settings) <= set(vars(problem.settings))


def test_what_launch_ros_writes_is_accepted(tmp_path):
    (path := tmp_path / "launch_params").write_text(
        "/**:\n  ros__parameters: {}\n"
        "/robot/planner_node:\n  ros__parameters:\n    problem.start: !!python/tuple [1.5, 2.0]\n"
    )
    assert read_parameters(path) == {"problem.start": [1.5, 2.0]}


def test_the_node_loads_what_tune_writes(bench, cli):
    path, quick = bench.folder / "tuned.yaml", ("--trials", 2, "--episodes", 1, "--steps", 2)
    fixed = ("--set", "solver.exploration=1e-5", "--set", "solver.reuse=false")
    cli("tune", "tiger", "--solver", "pomcp", "--simulations", 77, *quick, *fixed, "--out", path)
    with node_with(bench, path):
        assert value_of(bench, "solver.exploration").double_value == 1e-5
        assert bench.plan(None).simulations == 77


def test_stamps_are_refused_when_late_or_out_of_order_but_may_start_anew():
    def admitted(stamps, now):
        judge, taken = Stamps(1.0), []
        for stamp in stamps:
            try:
                judge.admit(stamp, now)
            except ValueError:
                continue
            taken.append(stamp)
        return taken

    assert admitted([5, 9.5, 9.4, 9.5, 9.6, 0], now=10) == [9.5, 9.6, 0]
    assert admitted([50, 1, 2, 3, 4, 5, 6], now=0) == [50, 5, 6]
    assert admitted([5, 6], now=1e9) == [5, 6]  # a driver on another clock
