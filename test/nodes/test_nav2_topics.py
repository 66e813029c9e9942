import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav2_client import ABORTED, SUCCEEDED, Nav2Client, stamped
from nav2_msgs.msg import CostmapFilterInfo, ParticleCloud, SpeedLimit
from nav2_msgs.srv import ClearEntireCostmap, LoadMap, ManageLifecycleNodes
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from ros_bench import FAR, NEAR, START
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from support import room

from pomdp_planner_ros import load_map
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.nodes.conversions import grid_message, pose_message
from pomdp_planner_ros.nodes.qos import latched

STARTUP, PAUSE, RESUME, SHUTDOWN = 0, 1, 2, 4


def set_initial_pose(bench, pose, answers):
    """As BasicNavigator does, with no covariance, until a pose comes back."""
    publisher = bench.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
    bench.wait(publisher.get_subscription_count)
    message = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    message.pose.pose = pose_message(pose)
    answers.clear()
    while not answers:
        publisher.publish(message)
        bench.linger(0.3)


def test_clients_start_pause_and_shut_it_down_as_they_would_nav2(bench):
    bench.start_both({"autostart": False})
    nav2 = Nav2Client(bench)

    def manage(command, part="navigation"):
        name = f"lifecycle_manager_{part}/manage_nodes"
        return nav2.call(ManageLifecycleNodes, name, command=command).success

    def state(name="bt_navigator"):
        return nav2.call(GetState, f"{name}/get_state").current_state.label

    assert state() == "unconfigured" and not manage(RESUME)
    assert manage(STARTUP) and manage(STARTUP, "localization") and state("amcl") == "active"
    assert nav2.call(Trigger, "lifecycle_manager_localization/is_active").success
    sent = nav2.send("follow_waypoints", poses=[stamped(*FAR), stamped(*NEAR)])
    sent.until(lambda _: len(bench.twists) > 20)
    assert manage(PAUSE) and state() == "inactive"
    sent.ends(ABORTED, words="NOT_ACTIVE")
    bench.assert_stopped()
    assert manage(RESUME) and manage(SHUTDOWN) and manage(SHUTDOWN, "localization")
    assert not nav2.call(Trigger, "lifecycle_manager_navigation/is_active").success
    nav2.go_to(*NEAR).ends(ABORTED, words="NOT_ACTIVE")
    assert manage(STARTUP) and not manage(99)
    nav2.call(ClearEntireCostmap, "local_costmap/clear_entirely_local_costmap")
    nav2.go_to(*NEAR).ends(SUCCEEDED)


def test_each_initial_pose_is_answered_and_none_is_taken_for_certain(bench):
    bench.start_both({"problem.start": None, "problem.relocalize": False})
    poses = bench.listen(PoseWithCovarianceStamped, "amcl_pose", latched())
    clouds = bench.listen(ParticleCloud, "particle_cloud", qos_profile_sensor_data)
    maps = bench.listen(OccupancyGrid, "map", latched())
    set_initial_pose(bench, (0.0, 0.0, 0.0), poses)  # in a wall
    assert poses[-1].pose.covariance[0] > 100
    set_initial_pose(bench, (START[0] + 0.3, START[1] - 0.2, 0.2), poses)
    set_initial_pose(bench, (0.0, 0.0, 0.0), poses)
    nav2 = Nav2Client(bench)
    nav2.go_to(*NEAR).ends(SUCCEEDED)
    nav2.assert_at(*NEAR)
    assert math.dist(pose_of(poses[-1].pose.pose)[:2], bench.true_place()) < 0.1
    assert sum(one.weight for one in clouds[-1].particles) == pytest.approx(1)
    assert np.array_equal(maps[0].data, load_map(DEMO_MAP).cells.ravel())
    bench.diagnosis("ready")  # so it does not take its own amcl_pose for a rival's
    other = DEMO_MAP.with_stem("store")
    assert nav2.call(LoadMap, "map_server/load_map", map_url="gone.yaml").result == 1
    assert nav2.call(LoadMap, "map_server/load_map", map_url=str(other)).result == 0
    bench.wait(lambda: np.array_equal(maps[-1].data, load_map(other).cells.ravel()))


def test_announced_masks_and_the_speed_limit_topic_are_obeyed(bench):
    def announce(topic, name, kind, grid, base=0.0, multiplier=1.0):
        info = CostmapFilterInfo(
            type=kind, filter_mask_topic=name, base=base, multiplier=multiplier
        )
        mask = grid_message(Header(frame_id="map"), grid)
        for where, message in ((topic, info), (name, mask)):
            bench.node.create_publisher(type(message), where, latched()).publish(message)

    def fastest_of_the_next(count):
        bench.twists.clear()
        bench.wait(lambda: len(bench.twists) >= 2 * count)
        return max(abs(one.linear.x) for one in bench.twists[count:])

    slow = room(20, 12)
    slow.cells[:] = 40
    announce("speed_costmap_filter_info", "zones", 1, slow, 100.0, -1.0)
    announce("costmap_filter_info", "mask", 0, room(4, 4, [(1.0, 3.0, 1.8, 3.8)]))
    bench.start_both({"problem.graded_keepout": True})
    nav2 = Nav2Client(bench)
    asked = {"goal": stamped(1.4, 3.4)}
    bench.wait(
        lambda: bench.answer(nav2.send("compute_path_to_pose", **asked).outcome).status == ABORTED
    )
    bench.diagnosis("ready")
    sent = nav2.go_to(*FAR).until(lambda _: len(bench.twists) > 60)
    bench.wait(lambda: any(one.linear.x > 0.1 for one in bench.twists[60:]))
    assert fastest_of_the_next(60) <= 0.6 * 0.26 + 1e-6
    limits = bench.node.create_publisher(SpeedLimit, "speed_limit", 1)
    bench.wait(limits.get_subscription_count)
    limits.publish(SpeedLimit(percentage=True, speed_limit=25.0))
    bench.wait(lambda: 0 < fastest_of_the_next(30) <= 0.25 * 0.26 + 1e-6)
    sent.cancel()
    announce("keepout_costmap_filter_info", "another", 0, room(1, 1))
    bench.diagnosis("only one keep-out mask counts")


def test_nav2s_names_can_be_left_to_nav2(bench):
    bench.start_both({"nav2": False})
    bench.diagnosis("ready")
    own = bench.node.get_service_names_and_types_by_node("planner_node", bench.namespace)
    assert all("/planner_node/" in name for name, _ in own)
    assert not bench.node.count_publishers("amcl_pose")
