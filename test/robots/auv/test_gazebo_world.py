"""The Gazebo world, its chart, the bridge and the autopilot agree. Gazebo itself is not needed."""

import fnmatch
import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from support import ROOT

from pomdp_planner_ros import load_map, make_task
from pomdp_planner_ros.core.settings import under
from pomdp_planner_ros.robots.auv.gazebo import autopilot, world

SDF = ElementTree.parse(world.WORLD)
AUV = SDF.find(".//model[@name='auv']")
PARAMETERS = yaml.safe_load(world.PARAMETERS.read_text())["/**/planner_node"]["ros__parameters"]
SENSOR_TYPES = {"imu": "IMU", "navsat": "NavSat", "air_pressure": "FluidPressure"}


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


@pytest.mark.parametrize(
    "file, path", [(world.MAP, "link[collision]"), (world.LANES, "link[@name='lane']")]
)
def test_the_chart_shows_the_worlds_boxes(file, path):
    grid, sea = load_map(file), numbers(SDF, ".//link[@name='sea']//size")[:2]
    assert (np.array(grid.cells.shape[::-1]) * grid.resolution == sea).all()
    points = np.array(list(itertools.product(*(np.arange(0.5, side, 3.0) for side in sea))))
    inside = [
        (abs(points - numbers(box, "pose")[:2]) < numbers(box, ".//size")[:2] / 2).all(axis=1)
        for box in SDF.findall(f".//model[@name='chart']/{path}")
    ]
    assert ((grid.values_at(points) > 0) == np.any(inside, axis=0)).all(), "run the chart's tool"


def test_rocks_reach_from_below_the_cruising_depth_to_above_the_surface():
    for rock in SDF.findall(".//model[@name='chart']/link[collision]"):
        middle, half = numbers(rock, "pose")[2], numbers(rock, ".//size")[2] / 2
        assert middle - half < -2 * PARAMETERS["problem.depth"] and middle + half > 1


def test_the_planner_takes_the_parameters_and_has_the_worlds_datum():
    datum = [float(SDF.findtext(f".//{name}_deg")) for name in ("latitude", "longitude")]
    assert PARAMETERS["problem.datum"] == datum
    chart = {"map": world.MAP, "lanes": world.LANES}
    make_task(PARAMETERS["task"], under("problem.", PARAMETERS) | chart)


def test_the_bridge_carries_the_worlds_topics():
    offered = {
        ("/clock", "Clock", "GZ_TO_ROS"),
        (f"/{AUV.findtext('plugin/odom_topic')}", "Odometry", "GZ_TO_ROS"),
        *(
            (f"/{sensor.findtext('topic')}", SENSOR_TYPES[sensor.get("type")], "GZ_TO_ROS")
            for sensor in AUV.iter("sensor")
        ),
        *((f"/auv/{topic.text}", "Double", "ROS_TO_GZ") for topic in AUV.findall("plugin/topic")),
    }
    assert offered == {
        (one["gz_topic_name"], one["gz_type_name"].removeprefix("gz.msgs."), one["direction"])
        for one in yaml.safe_load(world.BRIDGE.read_text())
    }


def test_the_autopilot_knows_the_worlds_vehicle():
    def value(name):
        return abs(float(AUV.findtext(f"plugin/{name}")))

    mass = sum(float(one.text) for one in AUV.iter("mass"))
    displaced = numbers(AUV, ".//collision//size").prod() * numbers(SDF, ".//default_density")[0]
    assert (displaced - mass) * 9.8 == pytest.approx(autopilot.LIFT)
    assert mass + value("xDotU") == pytest.approx(autopilot.MASS)
    assert (0.96 * value("xU"), 0.96 * value("xUabsU")) == pytest.approx(autopilot.SURGE)
    assert (value("zW"), value("zWabsW")) == autopilot.HEAVE
    assert (value("nR"), value("nRabsR")) == autopilot.YAW
    assert value("max_thrust_cmd") == autopilot.MAX_THRUST
    sides = [numbers(AUV, f"link[@name='{name}']/pose")[1] for name in ("port", "starboard")]
    assert sides == [autopilot.ARM, -autopilot.ARM]


def test_a_copy_of_the_world_has_another_current_and_compass(tmp_path):
    world.write_world(tmp_path / "sea.sdf", [-0.1, 0.3], -5.0)
    copy = ElementTree.parse(tmp_path / "sea.sdf")
    assert numbers(copy, ".//default_current").tolist() == [-0.1, 0.3, 0]
    assert numbers(copy, ".//sensor[@type='imu']/pose[@degrees='true']")[-1] == -5


@pytest.mark.parametrize("current", [[], [0.2], [0.1, 0.1, 0.1], [math.nan, 0.0]])
def test_a_current_that_is_not_two_numbers_is_refused(tmp_path, current):
    with pytest.raises(ValueError, match="current must be 2 finite numbers"):
        world.write_world(tmp_path / "sea.sdf", current, 0.0)


def test_a_wheel_holds_the_worlds_files():
    tomllib = pytest.importorskip("tomllib")
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    patterns = setup["package-data"]["pomdp_planner_ros"]
    for file in world.DATA.iterdir():
        name = f"robots/auv/gazebo/data/{file.name}"
        assert any(fnmatch.fnmatch(name, pattern) for pattern in patterns)
