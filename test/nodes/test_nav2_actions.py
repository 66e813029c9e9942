import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatusArray
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, PoseStamped
from nav2_client import ABORTED, SUCCEEDED, Nav2Client, stamped
from nav2_msgs.action import FollowWaypoints
from nav_msgs.msg import Path
from ros_bench import FAR, NEAR, START, is_zero
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.formats.ros_fields import pose_of, seconds_of
from pomdp_planner_ros.nodes.conversions import planar_transform_message
from pomdp_planner_ros.nodes.qos import latched

IN_A_WALL, TF_ERRORS = (4.35, 1.0), (202, 9002, 9102)


@pytest.fixture
def nav2(bench):
    bench.start_both({"goal_heading": True})
    bench.diagnosis("ready")
    return Nav2Client(bench)


def points_of(path):
    return np.array([pose_of(one.pose)[:2] for one in path.poses])


def test_a_pose_is_reached_with_its_heading_and_reported_on_the_way(bench, nav2):
    plans = bench.listen(Path, "plan")
    sent = nav2.go_to(*NEAR, 2.0)
    sent.ends(SUCCEEDED, 0)
    nav2.assert_at(*NEAR, 2.0)
    left = [one.distance_remaining for one in sent.feedback]
    away = [math.dist(pose_of(one.current_pose.pose)[:2], NEAR) for one in sent.feedback]
    assert left == pytest.approx(away, abs=0.25) and left[0] > left[-1]
    last = sent.feedback[-1]
    assert last.current_pose.header.frame_id == "map" and seconds_of(last.navigation_time) > 2
    assert any(1 < seconds_of(one.estimated_time_remaining) < 20 for one in sent.feedback)
    assert math.dist(points_of(plans[0])[-1], NEAR) < 1e-6
    bench.assert_stopped()


def test_a_goal_may_be_in_any_frame_that_tf_knows(bench, nav2):
    shelf = planar_transform_message(Header(frame_id="map"), "shelf", (2.0, 3.0, -math.pi / 2))
    bench.node.create_publisher(TFMessage, "/tf_static", latched()).publish(
        TFMessage(transforms=[shelf])
    )
    # The simulator's odometry begins at 0, and its laser faces backwards.
    for frame, given, meant in (
        ("shelf", (0.5, 0.5), (2.5, 2.5)),
        ("odom", (1.0, 0.5), (2.5, 2.5)),
        ("laser", (-1.0, -0.5), (2.5, 2.5)),
    ):
        path = nav2.send("compute_path_to_pose", goal=stamped(*given, frame=frame)).ends(SUCCEEDED)
        assert points_of(path.path)[-1] == pytest.approx(meant, abs=0.15)
    nav2.go_to(0.8, 0.0, frame="base_link").ends(SUCCEEDED)
    nav2.assert_at(START[0] + 0.8, START[1], 0.0)


def test_a_bad_goal_is_aborted_with_nav2s_code(bench, nav2):
    nav2.go_to(99.0, 0.0).ends(ABORTED, 204, "off the map")
    nav2.go_to(*IN_A_WALL).ends(ABORTED, 206)
    nav2.go_to(1.0, 0.0, frame="moon").ends(ABORTED, TF_ERRORS, "'moon'")
    nav2.send("navigate_to_pose", pose=PoseStamped()).ends(ABORTED, TF_ERRORS)
    nav2.go_to(math.nan, 0.0).ends(ABORTED, (200, 9000), "NaN")
    nav2.send("navigate_through_poses").ends(ABORTED, (200, 9100), "empty")
    nav2.send("follow_waypoints").ends(ABORTED, (600, 602))
    for start, code in (((99.0, 0.0), 203), (IN_A_WALL, 205)):
        fields = {"goal": stamped(*NEAR), "start": stamped(*start), "use_start": True}
        nav2.send("compute_path_to_pose", **fields).ends(ABORTED, code)
    nav2.send("compute_path_through_poses", goals=[stamped(*IN_A_WALL)]).ends(ABORTED, 306)
    assert all(map(is_zero, bench.twists))


def test_a_new_goal_replaces_the_old_and_a_path_can_be_asked_for_meanwhile(bench, nav2):
    old = nav2.go_to(*FAR).until(lambda one: seconds_of(one.estimated_time_remaining))
    fields = {"start": stamped(*FAR), "use_start": True, "goal": stamped(*NEAR)}
    line = points_of(nav2.send("compute_path_to_pose", **fields).ends(SUCCEEDED).path)
    assert line[0] == pytest.approx(FAR) and np.hypot(*np.diff(line, axis=0).T).max() < 0.3
    nav2.send("navigate_through_poses", poses=[stamped(*NEAR)]).ends(ABORTED, words="other")
    assert not old.outcome.done()
    new = nav2.go_to(FAR[0] - 1, FAR[1])
    old.ends(ABORTED, words="PREEMPTED")
    new.until(lambda one: seconds_of(one.navigation_time) > 1).cancel()
    bench.assert_stopped()


def test_poses_are_passed_in_turn(bench, nav2):
    stops = [(2.6, 1.6), (3.2, 2.6), (2.4, 3.4)]
    sent = nav2.send("navigate_through_poses", poses=[stamped(*one, 2.4) for one in stops])
    result = sent.ends(SUCCEEDED, 0)
    nav2.assert_at(*stops[-1], 2.4)
    left = [one.number_of_poses_remaining for one in sent.feedback]
    assert list(dict.fromkeys(left)) == [3, 2, 1] and left == sorted(left, reverse=True)
    driven = [pose_of(one.pose)[:2] for one in bench.truth]
    assert all(min(math.dist(one, stop) for one in driven) < 0.7 for stop in stops)
    assert {one.waypoint_status for one in getattr(result, "waypoint_statuses", ())} <= {1}


def test_waypoints_are_real_goals_and_a_missed_one_is_noted(bench, nav2):
    legs = bench.listen(GoalStatusArray, "navigate_to_pose/_action/status", latched())
    poses = [stamped(2.1, 2.0), stamped(*IN_A_WALL), stamped(2.7, 2.0)]
    sent = nav2.send("follow_waypoints", poses=poses)
    (missed,) = sent.ends(SUCCEEDED, 0).missed_waypoints
    assert getattr(missed, "index", getattr(missed, "waypoint_index", missed)) == 1
    assert getattr(missed, "error_code", 206) == 206
    nav2.assert_at(2.7, 2.0, 0.0)
    assert sorted(one.status for one in legs[-1].status_list) == [SUCCEEDED, SUCCEEDED, ABORTED]
    assert {0, 2} <= {one.current_waypoint for one in sent.feedback}
    if hasattr(FollowWaypoints.Goal(), "goal_index"):
        bad = {"poses": [stamped(*IN_A_WALL)] * 3, "goal_index": 2, "number_of_loops": 1}
        assert len(nav2.send("follow_waypoints", **bad).ends(SUCCEEDED).missed_waypoints) == 4


def test_waypoints_end_with_a_cancel_or_another_goal(bench, nav2):
    def set_off():
        bench.twists.clear()
        sent = nav2.send("follow_waypoints", poses=[stamped(*FAR), stamped(*NEAR)])
        return sent.until(lambda _: bench.twists and not is_zero(bench.twists[-1]))

    first, second = set_off(), set_off()
    first.ends(ABORTED)
    second.cancel()
    bench.assert_stopped()
    sent = set_off()
    clicks = bench.node.create_publisher(PoseStamped, "goal_pose", 1)
    bench.wait(clicks.get_subscription_count)
    clicks.publish(stamped(2.5, 2.0, 0.5))
    sent.ends(ABORTED, words="PREEMPTED")
    bench.wait(lambda: "navigate_to_pose: SUCCEEDED" in bench.planner.log.read_text())
    nav2.assert_at(2.5, 2.0, 0.5)
    bench.assert_stopped()


def test_it_spins_and_backs_up_until_the_guard_objects(bench, nav2):
    spin = nav2.send("spin", target_yaw=-1.0)
    assert seconds_of(spin.ends(SUCCEEDED, 0).total_elapsed_time) > 1
    assert spin.feedback[-1].angular_distance_traveled == pytest.approx(-1.0, abs=0.1)
    assert nav2.true_pose()[2] == pytest.approx(-1.0, abs=0.12)
    nav2.send("spin", target_yaw=6.0, time_allowance=Duration(sec=1)).ends(ABORTED, 701)
    nav2.send("spin", target_yaw=-nav2.true_pose()[2]).ends(SUCCEEDED)
    for name, metres in (("drive_on_heading", 0.3), ("backup", -0.3)):
        before = nav2.true_pose()[0]
        nav2.send(name, target=Point(x=0.3), speed=0.15).ends(SUCCEEDED, 0)
        assert nav2.true_pose()[0] - before == pytest.approx(metres, abs=0.05)
    nav2.send("backup", target=Point(y=0.3), speed=0.1).ends(ABORTED, 713)
    nav2.send("backup", target=Point(x=5.0), speed=0.25).ends(ABORTED, 714, "obstacle")
    assert nav2.true_pose()[0] < 1.0 and bench.collisions[-1].data == 0
    bench.assert_stopped()
