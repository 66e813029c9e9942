import random
import signal
import subprocess
import sys

import pytest
from nav_msgs.msg import Odometry
from ros_bench import FAR, NEAR, is_zero
from sensor_msgs.msg import LaserScan

from pomdp_planner_ros.formats.ros_fields import pose_of

CLIENT = """
import sys
from pomdp_planner_ros.nodes.client import PlannerClient
PlannerClient(sys.argv[1]).execute((3.3, 3.2))
"""
FAULTY_TASK = """
from pathlib import Path
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask

class Faulty(NavigationTask):
    def command(self, action):
        if Path(__file__).with_name("fail").exists():
            raise ZeroDivisionError("a slip of the pen")
        return super().command(action)
"""
COUNTING_TASK = """
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask
from pomdp_planner_ros.tasks.records import Odometry

class Counting(NavigationTask):
    blind_seconds = 0.0

    def sense(self, reading):
        super().sense(reading)
        if isinstance(reading, Odometry):
            self.blind_seconds = 0.0

    def command(self, action):
        assert self.blind_seconds <= 1.5, "driven on stale odometry"
        self.blind_seconds += self.settings.twist_seconds
        return super().command(action)
"""


class Relay:
    """Passes a sensor's messages on through `spoil`, which gives those to send."""

    def __init__(self, bench, kind, topic):
        publisher = bench.node.create_publisher(kind, f"relayed_{topic}", 10)
        self.mend()
        bench.node.create_subscription(
            kind, topic, lambda one: list(map(publisher.publish, self.spoil(one))), 10
        )

    def mend(self):
        self.spoil = lambda message: [message]


def assert_ends(bench, outcome, name, *words):
    result = bench.answer(outcome).result
    assert result.error_name == name and all(word in result.message for word in words), result
    bench.assert_stopped()


def test_a_simulator_that_is_killed_and_restarted_takes_the_next_goal(bench):
    bench.start_both()
    _, outcome = bench.drive_off()
    bench.simulator.process.kill()
    assert_ends(bench, outcome, "SENSOR_TIMEOUT")
    # Its clock and its odometry count from zero again.
    bench.start_simulator({"start": pose_of(bench.truth[-1].pose)})
    bench.wait(lambda: bench.truth)
    bench.diagnosis("ready")
    bench.assert_reaches(NEAR)


def test_a_paused_simulator_is_named_as_the_cause(bench):
    bench.start_simulator({"speed": 1})
    bench.start_planner()
    bench.wait(lambda: bench.truth)
    _, outcome = bench.drive_off()
    bench.simulator.process.send_signal(signal.SIGSTOP)
    try:
        assert_ends(bench, outcome, "SENSOR_TIMEOUT", "the clock stands still")
        bench.diagnosis("scan", "paused")
    finally:
        bench.simulator.process.send_signal(signal.SIGCONT)
    bench.diagnosis("ready")
    bench.drive_off()


@pytest.mark.parametrize("kind, topic", [(LaserScan, "scan"), (Odometry, "odom")])
def test_a_sensor_that_is_silent_or_stuck_stops_the_robot_until_it_is_mended(bench, kind, topic):
    relay = Relay(bench, kind, topic)
    bench.start_both({f"{topic}_topic": f"relayed_{topic}"})
    seen = bench.listen(kind, topic, 1)
    for cause, sent in (("no messages arrive any more", list), ("stamps", lambda: seen[:1])):
        _, outcome = bench.drive_off()
        relay.spoil = lambda _, sent=sent: sent()
        assert_ends(bench, outcome, "SENSOR_TIMEOUT", topic, cause)
        relay.mend()
        bench.diagnosis("ready")
    bench.assert_reaches(NEAR)


def test_a_fast_clock_does_not_stretch_the_time_driven_on_old_readings(bench):
    (bench.folder / "counting.py").write_text(COUNTING_TASK)
    relay = Relay(bench, Odometry, "odom")
    own = {"task": f"{bench.folder}/counting.py:Counting", "odom_topic": "relayed_odom"}
    bench.start_both(own)
    _, outcome = bench.drive_off()
    relay.spoil = lambda _: []
    assert_ends(bench, outcome, "SENSOR_TIMEOUT", "odom")


def test_messages_out_of_order_do_no_harm(bench):
    draws = random.Random(0)
    for kind, topic in ((LaserScan, "scan"), (Odometry, "odom")):

        def shuffle(message, held=[]):  # noqa: B006
            held.append(message)
            return [held.pop(draws.randrange(3))] if len(held) == 3 else []

        Relay(bench, kind, topic).spoil = shuffle
    bench.start_both({"scan_topic": "relayed_scan", "odom_topic": "relayed_odom"})
    bench.assert_reaches(NEAR)


def test_scans_of_another_place_lose_the_belief_and_stop_the_robot(bench):
    relay = Relay(bench, LaserScan, "scan")
    bench.start_both({"scan_topic": "relayed_scan"})
    _, outcome = bench.drive_off()
    relay.spoil = lambda scan: [setattr(scan, "ranges", [7.0] * 360) or scan]
    assert_ends(bench, outcome, "BELIEF_LOST", "do not fit")
    relay.mend()
    bench.diagnosis("ready")
    bench.assert_reaches(NEAR)


def test_a_goal_outlives_its_client_and_ends_at_rest(bench):
    bench.start_both()
    with subprocess.Popen([sys.executable, "-c", CLIENT, f"{bench.namespace}/planner_node"]) as own:
        try:
            bench.wait(lambda: bench.twists and not is_zero(bench.twists[-1]))
        finally:
            own.kill()
    bench.wait(lambda: "execute: " in bench.planner.log.read_text())
    assert bench.distance_to((3.3, 3.2)) <= 0.35
    bench.assert_stopped()
    bench.assert_reaches(NEAR)


def test_code_that_raises_stops_the_robot_with_a_named_error(bench):
    (bench.folder / "faulty.py").write_text(FAULTY_TASK)
    bench.start_both({"task": f"{bench.folder}/faulty.py:Faulty"})
    _, outcome = bench.drive_off()
    (bench.folder / "fail").touch()
    assert_ends(bench, outcome, "INTERNAL_ERROR", "a slip of the pen")
    (bench.folder / "fail").unlink()
    assert bench.execute(FAR, time_limit=2.0).error_name == "TIMED_OUT"
    bench.assert_reaches(NEAR)
