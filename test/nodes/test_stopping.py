import re
import signal

import pytest
from action_msgs.msg import GoalStatus
from ros_bench import FAR, NEAR


def test_cancel_stops_the_robot_and_the_next_goal_runs(bench):
    bench.start_both()
    handle, outcome = bench.drive_off()
    assert bench.plan(NEAR).error_name == "BUSY"
    assert not bench.set_parameter("solver", "pomcp").successful
    handle.cancel_goal_async()
    assert bench.answer(outcome).status == GoalStatus.STATUS_CANCELED
    assert outcome.result().result.error_name == "CANCELED"
    bench.assert_stopped()
    stopped_at = bench.true_place()
    assert bench.true_place(later=2.0) == pytest.approx(stopped_at, abs=0.02)
    bench.assert_reaches(NEAR)


def test_cancel_cuts_a_long_search_short(bench):
    bench.start_both({"planning_time": 3600})
    handle = bench.send(FAR)
    bench.wait(lambda: bench.twists)
    bench.linger()
    handle.cancel_goal_async()
    assert bench.result(handle).error_name == "CANCELED"
    bench.assert_stopped()


def test_a_new_goal_redirects_the_robot_and_a_bad_one_stops_it(bench):
    bench.start_both()
    _, outcome = bench.drive_off()
    bench.assert_reaches((1.5, 1.5))
    assert bench.answer(outcome).result.error_name == "PREEMPTED"
    _, outcome = bench.drive_off()
    assert bench.execute((3.0, 9.0)).error_name == "GOAL_IN_OBSTACLE"
    assert bench.answer(outcome).result.error_name == "PREEMPTED"
    bench.assert_stopped()


def test_goals_raced_against_cancels_each_get_an_answer(bench):
    bench.start_both()
    handles = []
    for index in range(12):
        handles.append(bench.send(FAR))
        if index % 2:
            handles[-1].cancel_goal_async()
    assert {bench.result(handle).error_name for handle in handles} <= {"CANCELED", "PREEMPTED"}
    bench.assert_reaches(NEAR)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_in_a_zero_twist_and_a_clean_exit(bench, number):
    bench.start_simulator()
    bench.forks = False
    bench.start_planner()
    _, outcome = bench.drive_off()
    bench.planner.process.send_signal(number)
    assert bench.answer(outcome).result.error_name == "NOT_ACTIVE"
    bench.wait(lambda: bench.planner.process.poll() is not None)
    assert bench.planner.process.returncode == 0
    bench.assert_stopped()


def test_silent_sensors_stop_the_robot(bench):
    bench.start_both()
    _, outcome = bench.drive_off()
    bench.simulator.process.kill()
    result = bench.answer(outcome).result
    assert result.error_name == "SENSOR_TIMEOUT" and re.search("/odom|/scan", result.message)
    bench.assert_stopped()


def test_scans_with_no_known_mount_are_not_trusted(bench):
    bench.start_both({"base_frame": "elsewhere"})
    result = bench.execute(NEAR)
    assert result.error_name == "SENSOR_TIMEOUT" and "no transform" in result.message
    assert not bench.twists


def test_the_lifecycle_gates_goals_and_deactivation_stops_the_robot(bench):
    bench.start_both({"autostart": False})
    assert bench.execute(NEAR).error_name == "NOT_ACTIVE"
    assert bench.transition("configure") and bench.transition("activate")
    _, outcome = bench.drive_off()
    assert bench.transition("deactivate")
    assert bench.answer(outcome).result.error_name == "NOT_ACTIVE"
    bench.assert_stopped()
    assert bench.transition("cleanup")
    assert bench.set_parameter("problem.goal_tolerance", 0.2).successful
    assert bench.transition("configure") and bench.transition("activate")
    assert bench.plan(NEAR).error_name == "SUCCEEDED"
