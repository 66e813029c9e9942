import pytest
from support import ROOT, named_error

from pomdp_planner_ros.core.settings import under
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.formats.nav2_parameters import read_nav2_parameters
from pomdp_planner_ros.nodes.bringup import bringup
from pomdp_planner_ros.nodes.settings import Configuration
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings

FILE = """%YAML 1.2
---
amcl:
  ros__parameters:
    use_sim_time: &simulated True
    set_initial_pose: true
    initial_pose: {x: 1, y: 2.5, yaw: 1e-1}
bt_navigator:
  ros__parameters:
    use_sim_time: *simulated
    global_frame: /building
    odom_topic: /odometry/filtered
controller_server:
  ros__parameters:
    odom_topic: odom
    controller_plugins: [Drive, Other]
    goal_checker_plugins: [precise]
    precise: {xy_goal_tolerance: 0.05, yaw_goal_tolerance: 0.3}
    Other: {max_vel_x: 0.1}
    Drive:
      max_vel_x: 9.0
      max_vel_x: 0.6
      min_vel_x: 0.0
      max_vel_theta: 1.2
      acc_lim_x: 2.0
      decel_lim_x: -0.8
    Drive.acc_lim_theta: 2.0
local_costmap:
  local_costmap:
    ros__parameters:
      robot_base_frame: chassis
      robot_radius: 0.5
      footprint: "[ [0.3, 0.2], [0.3, -0.2], [-.1, -0.2], [-.1, 0.2] ]"
      filters: [zones]
      zones: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: /zones_info}
      obstacles:
        observation_sources: depth lidar
        depth: {topic: /points, data_type: PointCloud2}
        lidar: {topic: <robot_namespace>/front/scan}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.4, 0, 2]
waypoint_follower:
  ros__parameters:
    stop_on_failure: true
    wait_at_waypoint: {waypoint_pause_duration: 1500}
"""
TAKEN = {
    "problem.footprint": [0.3, 0.2, 0.3, -0.2, -0.1, -0.2, -0.1, 0.2],
    "problem.max_speed": 0.4,
    "problem.max_turn_rate": 1.2,
    "problem.max_reverse_speed": 0.0,
    "problem.acceleration": [0.8, 2.0],
    "problem.goal_tolerance": 0.1,
    "problem.yaw_tolerance": 0.3,
    "problem.start": [1.0, 2.5, 0.1],
    "problem.keepout_from_topic": True,
    "filter_info_topics": "/zones_info",
    "map_frame": "building",
    "base_frame": "chassis",
    "scan_topic": "/tb/front/scan",
    "odom_topic": "/odometry/filtered",
    "stop_on_missed_waypoint": True,
    "waypoint_pause": 1.5,
}


@pytest.fixture
def saved(tmp_path):
    def save(text=FILE, encoding="utf-8"):
        (tmp_path / "nav2.yaml").write_text(text, encoding)
        return tmp_path / "nav2.yaml"

    return save


def launched(profile="generic", **given):
    given = {name: str(value) for name, value in given.items()}
    result = bringup(given, ROOT / f"config/robots/{profile}.yaml")
    values = {key: value for key, value in result.parameters.items() if key != "use_sim_time"}
    settings = NavigationSettings.from_mapping(under("problem.", values))
    return result, Configuration(values).node, settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_robot_is_taken_from_the_file_and_the_rest_is_named(saved, encoding):
    file = saved(FILE.replace("\n", "\r\n"), encoding)
    found = read_nav2_parameters(file, "tb")
    assert found.values == TAKEN
    said = "\n".join(found.lines(file))
    assert all(name in said for name in TAKEN) and "0.05 is tighter" in said
    assert "left the sensor on points" in said and "1 of amcl" not in said


def test_each_robot_of_a_shared_file_gets_its_own(saved):
    part = (
        "{}:\n  local_costmap:\n    local_costmap:\n      ros__parameters: {{robot_radius: {}}}\n"
    )
    file = saved(part.format("one", 0.1) + part.format("/two", 0.2))
    radii = [
        read_nav2_parameters(file, name).values["problem.footprint"] for name in ("one", "/two")
    ]
    assert radii == [[0.1], [0.2]]


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("max_vel_theta: 1.2", "max_vel_theta: fast", "Drive.max_vel_theta must be a finite"),
        ("[0.4, 0, 2]", "0.4", "max_velocity must be a list"),
        ("[-.1, 0.2] ]", "[-.1] ]", "3 or more corners"),
        ("[0.3, 0.2],", "[wide, 0.2],", "finite numbers"),
        ("min_vel_x: 0.0", "motion_model: Ackermann", "Ackermann"),
        ("ros__parameters", "parameters", "no section"),
        ("amcl:", "amcl: [", "not valid YAML"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(saved, old, new, cause):
    with named_error("INVALID_FILE", cause):
        read_nav2_parameters(saved(FILE.replace(old, new)))


def test_aliases_cannot_stand_for_gigabytes(saved):
    levels = [
        f"l{n}: &l{n} {{{', '.join(f'k{k}: *l{n - 1}' for k in range(9))}}}" for n in range(1, 12)
    ]
    with named_error("INVALID_FILE", "over 20,000"):
        read_nav2_parameters(saved("\n".join(["l0: &l0 1", *levels])))


def test_arguments_come_before_the_planners_section_and_that_before_nav2s(saved):
    own = "planner_node:\n  ros__parameters:\n    problem: {max_speed: 0.3, map: old.yaml}\n"
    _, node, settings = launched(params_file=saved(FILE + own), map=DEMO_MAP, autostart="False")
    assert (settings.max_speed, settings.map, settings.max_turn_rate) == (0.3, str(DEMO_MAP), 1.2)
    assert node.goal_heading and settings.graded_keepout and node.publish_tf and not node.autostart


def test_a_named_profile_keeps_its_lower_limits_and_its_topic(saved):
    monitor = "collision_monitor:\n  ros__parameters:\n    cmd_vel_out_topic: cmd_vel\n"
    result, node, settings = launched("stretch2", params_file=saved(FILE + monitor))
    assert (node.cmd_vel_topic, settings.acceleration) == ("stretch/cmd_vel", (0.12, 0.76))
    assert any("kept its problem.acceleration" in note for note in result.notes)


def test_beside_another_localiser_or_with_no_map_it_sends_no_transform(saved):
    _, node, settings = launched(slam="True", map=DEMO_MAP, params_file=saved())
    assert not node.publish_tf and settings.allow_unknown and not settings.map
    assert not launched(use_localization="0")[1].publish_tf
    _, node, settings = launched(params_file=saved(FILE.replace("/building", "odom")))
    assert settings.mapless and not node.publish_tf


def test_bad_arguments_are_named():
    assert launched(namespace="tb", use_namespace="False")[0].namespace == ""
    with named_error("INVALID_SETTING", "slam:="):
        launched(slam="maybe")
    with named_error("INVALID_FILE", "gone.yaml"):
        launched(keepout_mask="gone.yaml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/robots/*")), ids=lambda one: one.stem)
def test_each_profile_is_valid_and_leaves_the_commands_type_to_the_driver(path):
    assert launched(path.stem)[1].stamped_cmd_vel is None
