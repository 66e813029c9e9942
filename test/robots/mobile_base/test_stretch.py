import math

import numpy as np
import pytest
from support import named_error, room

from pomdp_planner_ros import Scan
from pomdp_planner_ros.geometry.distance_field import DistanceField
from pomdp_planner_ros.geometry.footprint import Footprint
from pomdp_planner_ros.geometry.poses import between, compose, transformed
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings
from pomdp_planner_ros.robots.mobile_base.simulation.kinematic_stretch import KinematicStretch
from pomdp_planner_ros.robots.mobile_base.simulation.settings import SimulatorSettings
from pomdp_planner_ros.robots.mobile_base.simulation.stretch import Stretch

GRID = room(5, 4, [(3, 0, 3.2, 1.5), (1, 3, 2, 3.3)], origin=(2.0, -1.0, 0.7))
START = compose(GRID.origin, (2.0, 1.0, 0.0))
FOOTPRINT = Footprint(*NavigationSettings().footprint)


@pytest.fixture(params=[Stretch, KinematicStretch])
def body(request):
    if request.param is Stretch:
        pytest.importorskip("pybullet", reason="the sim extra is not installed")
    return request.param


@pytest.fixture
def robot(body):
    stretch = body(GRID, SimulatorSettings(start=START, odometry_noise=0, lidar_noise=0))
    yield stretch
    stretch.close()


def hold(robot, speed, turn_rate, seconds):
    for _ in range(round(seconds * 60)):
        robot.command(speed, turn_rate)
        robot.step()


def test_it_follows_twists_and_its_odometry_agrees(robot):
    hold(robot, 0.2, 0.5, 3.0)
    hold(robot, 0.0, 0.0, 0.5)
    arc = (0.4 * math.sin(1.5), 0.4 * (1 - math.cos(1.5)), 1.5)
    assert between(START, robot.true_pose()) == pytest.approx(arc, abs=0.04)
    assert robot.odometry.pose == pytest.approx(between(START, robot.true_pose()), abs=0.02)


def test_a_twist_lasts_half_a_second(robot):
    robot.command(0.2, 0.0)
    for _ in range(120):
        robot.step()
    assert between(START, robot.true_pose())[0] == pytest.approx(0.1, abs=0.01)


def test_the_lidar_faces_backwards_and_sees_the_map_and_the_mast(robot):
    assert robot.laser.position == pytest.approx([0.004, 0, 0.1664], abs=1e-4)
    ranges = robot.scan()
    assert ranges[[180, 0]] == pytest.approx([2.0, 1.0], abs=0.01)  # at angles 0 and -pi
    mount = np.eye(4)
    mount[:3, :3], mount[:3, 3] = robot.laser.rotation.as_matrix(), robot.laser.position
    returns = Scan(ranges, -math.pi, math.tau / 360, 0.05, 12.0, mount).returns(12.0)
    mast, field = FOOTPRINT.covers(returns), DistanceField(GRID)
    assert 5 < mast.sum() < 40 and len(returns) == 360
    assert max(abs(field.clearance(*point)) for point in transformed(START, returns[~mast])) < 0.02


def test_the_imu_is_mounted_z_down(robot):
    hold(robot, 0.0, 0.5, 1.0)
    _, spin, force = robot.read_imu()
    assert spin[2] == pytest.approx(-0.5, abs=0.05) and force[2] == pytest.approx(-9.81, abs=0.3)


def test_walls_stop_it_and_count_as_collisions(robot):
    hold(robot, 0.26, 0.0, 3.0)
    assert robot.collisions == 0
    hold(robot, 0.26, 0.0, 2.0)
    assert robot.collisions >= 1 and between(START, robot.true_pose())[0] < 0.96


@pytest.mark.parametrize("yaw", np.arange(8) * math.pi / 4)
def test_the_planners_footprint_holds_the_whole_robot_snugly(body, yaw):
    grid = room(3, 3)
    field = DistanceField(grid)
    x = next(x for x in np.arange(0, 1, 0.002) if not FOOTPRINT.touches(field, x, 1.5, yaw))
    body(grid, SimulatorSettings(start=(x + 0.002, 1.5, yaw))).close()
    with named_error("INVALID_START", "does not fit"):
        body(grid, SimulatorSettings(start=(x - 0.04, 1.5, yaw)))
