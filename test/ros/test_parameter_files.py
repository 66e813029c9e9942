import subprocess
import sys

import pytest
from rcl_interfaces.srv import GetParameters
from support import ROOT, named_error

from pomdp_planner_ros.formats.yaml_files import read_yaml
from pomdp_planner_ros.nodes.parameter_files import ParameterFiles
from pomdp_planner_ros.nodes.settings import Configuration
from pomdp_planner_ros.nodes.stamps import Stamps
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


def test_a_file_as_windows_saves_it_configures_the_node(bench):
    path = bench.folder / "mes réglages.yaml"
    path.write_text(FILE, encoding="utf-16", newline="\r\n")
    command = [sys.executable, "-m", "pomdp_planner_ros.nodes.planner_node", "--ros-args"]
    with subprocess.Popen(
        [*command, "-r", f"__ns:={bench.namespace}", "--params-file", path]
    ) as own:
        try:
            bench.wait(bench.plans.server_is_ready)
            names = ["problem.start", "problem.lidar_noise"]
            start, noise = bench.call(
                GetParameters, "get_parameters", GetParameters.Request(names=names)
            ).values
            assert (list(start.double_array_value), noise.double_value) == ([1.5, 2, 0], 0.001)
            assert bench.plan((2.8, 2.5), simulations=10).error_name == "SUCCEEDED"
        finally:
            own.terminate()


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
    chosen = Configuration(
        {
            name: value
            for name, value in read_yaml(path)["/**/planner_node"]["ros__parameters"].items()
            if name != "use_sim_time"
        }
    )
    problem = Problem(chosen.node.task, chosen.problem_settings)
    assert set(chosen.problem_settings) <= set(vars(problem.settings))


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
