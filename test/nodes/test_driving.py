"""What a Nav2 user expects of the node: a goal's heading, a speed limit, and an IMU."""

import math

import pytest
from ros_bench import NEAR, target
from sensor_msgs.msg import Imu

from pomdp_planner_ros.action import ExecuteTask
from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.nodes.conversions import pose_message, stamp_of
from pomdp_planner_ros.nodes.inputs.readings import Readings
from pomdp_planner_ros.nodes.settings import NodeSettings


@pytest.mark.parametrize("is_on", [True, False])
def test_a_targets_heading_counts_only_if_that_is_set(bench, is_on):
    bench.start_both({"goal_heading": is_on, "imu_topic": "imu_mobile_base"})
    goal = ExecuteTask.Goal(target=target(NEAR))
    goal.target.pose = pose_message((*NEAR, 2.0))
    result = bench.result(bench.answer(bench.executes.send_goal_async(goal)))
    assert result.error_name == "SUCCEEDED", result.message
    assert bench.distance_to(NEAR) <= 0.35
    error = math.remainder(pose_of(bench.truth[-1].pose)[2] - 2.0, math.tau)
    assert (abs(error) < 0.25) == is_on


def test_the_speed_limit_changes_during_a_goal_but_not_past_the_configured_one(bench):
    bench.start_both()
    handle, _ = bench.drive_off()
    assert bench.set_parameter("problem.max_speed", 0.1).successful
    bench.true_place(1.0)
    bench.linger()
    bench.twists.clear()
    bench.wait(lambda: sum(twist.linear.x > 0 for twist in bench.twists) > 30)
    assert max(twist.linear.x for twist in bench.twists) <= 0.1 + 1e-6
    assert "at most 0.26" in bench.set_parameter("problem.max_speed", 0.5).reason
    assert bench.set_parameter("problem.max_speed", 0.26).successful
    bench.wait(lambda: bench.twists[-1].linear.x > 0.15)
    bench.answer(handle.cancel_goal_async())


@pytest.mark.parametrize("covariance", [-1.0, 0.0])
def test_an_imu_with_no_orientation_has_its_turn_rate_added_up(covariance):
    readings, message = Readings(NodeSettings()), Imu()
    message.orientation_covariance[0], message.angular_velocity.z = covariance, 0.5
    for step in range(21):
        message.header.stamp = stamp_of(100 + 0.05 * step)
        heading = readings.heading_or_turn(message)
    assert heading.yaw == pytest.approx(0.5)
