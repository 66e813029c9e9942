"""The planner node in real time, on a base that shares no code with it: obstacles, goals, braking.

An argument, `obstacle`, `goals`, `approach` or `slow`, runs that part alone.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import ROOT, heading, row, section
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Header

from pomdp_planner_ros.nodes.conversions import pose_message

sys.path.append(str(ROOT / "test"))
from base_over_ros import BaseOverRos, own_ros
from own_base import ANGLES, BRISK, DOORS, FAST, START, STRETCH_2, TICK, Base, walls_of
from ros_bench import Bench
from support import room

# Pillars at uneven distances make the hall costly to search, and no two places alike.
HALL = (60, 30, [(x, y, x + 0.4, y + 0.4) for x in range(3, 60, 5) for y in (x % 7 / 10, 4, 9, 19)])
SPARE = 0.35  # m


class Robot(BaseOverRos):
    def __init__(self, bench, place, kind, settings):
        self.place, base = place, Base(walls_of(*place), START, **kind)
        self.guesses = bench.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        settings = settings | {"start": START}
        super().__init__(bench, base, TICK, ANGLES, room(*place), settings, planning_time=0.3)

    def restart(self):
        """It is carried back to the start, and told so."""
        self.bench.wait(lambda: not self.base.rims.any())
        base = self.base
        base.boxes, base.pose[:], base.has_touched = walls_of(*self.place), START, False
        self.bench.linger(0.15)
        guess = PoseWithCovarianceStamped(header=Header(frame_id="map"))
        guess.pose.pose = pose_message(START)
        self.guesses.publish(guess)
        self.bench.linger(0.4)
        base.log.clear()


def surprise(robot, number, is_lost):
    """Seconds from the scan that shows a box to the first slower command, and whether it hit."""
    bench, base, shown = robot.bench, robot.base, []

    def drop():
        if not shown and robot.commands[-1][1] > 0.49 and base.velocity[0] > 0.49:
            base.drop_box(SPARE - 0.5 * (number % 10) * TICK)  # as if it came between two scans
            shown.append(robot.ticks)

    robot.restart()
    handle = bench.send((12.0, 2.0))
    outcome = handle.get_result_async()
    bench.wait(lambda: base.velocity[0] > 0.49 or outcome.done())
    bench.linger(0.3 * (number % 7))
    if is_lost:  # the hall's far side changes, which five scans later starts a search of the map
        x = base.pose[0]
        base.boxes += [(x - 3, 2.9, x + 5, 3), (x - 3, 1, x + 5, 1.1), (x + 3, 1, x + 3.1, 3)]
        bench.linger(0.1 * (3 + number % 3))
    robot.on_scan = drop
    # Once it knows that it is lost, it stops, and looks for its pose too slowly for this test.
    bench.wait(lambda: shown or outcome.done() or base.velocity[0] < 0.1)
    robot.on_scan, sent = lambda: None, robot.scanned_at
    bench.linger(1.0)
    handle.cancel_goal_async()
    bench.answer(outcome)
    slower = [at for at, speed in robot.commands if at > sent and speed < 0.45]
    return (slower[0] - sent, base.has_touched) if shown else None


def obstacles(bench):
    robot = Robot(bench, HALL, BRISK, FAST)
    for name, is_lost, count in (("While it plans", False, 100), ("While it is lost", True, 30)):
        runs = [run for number in range(count) if (run := surprise(robot, number, is_lost))]
        delays, contacts = np.transpose(runs)
        spread = "median {:.0f} ms, 99th percentile {:.0f} ms, longest {:.0f} ms"
        spread = spread.format(*np.percentile(delays, [50, 99, 100]) * 1e3)
        row(name, f"{contacts.sum():.0f} contacts in {len(runs)}; scan to slower command: {spread}")


def goals(bench):
    robot, covered, slowest = Robot(bench, HALL, BRISK, FAST), [], []
    for _ in range(5):
        robot.restart()
        begun = time.monotonic()
        for second in range(1, 13):
            handle = bench.send((robot.base.pose[0] + 3.0, 2.0))
            bench.linger(begun + second - time.monotonic())
        covered.append(robot.base.pose[0] - START[0])
        slowest.append(min(speed for *_, speed in robot.base.log[200:]))
        handle.cancel_goal_async()
    text = f"{min(covered):.2f} to {max(covered):.2f} m of 6 in 12 s"
    row("A new goal each second, 5 runs", f"{text}; once under way, {min(slowest):.2f} m/s or more")


def approach(bench):
    robot, runs = Robot(bench, HALL, BRISK, FAST), []
    for number in range(10):
        robot.restart()
        goal = (3.5 + 0.07 * number, 2.0)
        is_reached = bench.execute(goal).error_name == "SUCCEEDED"
        bench.linger()
        _, x, y, speed = np.transpose(robot.base.log)
        away = np.hypot(x - goal[0], y - goal[1])
        runs.append((is_reached, speed[away < 0.25].max(initial=0), away[-1] - away.min()))
    reached, speeds, overshoots = np.transpose(runs)
    text = (
        f"at most {speeds.max():.2f} m/s within 0.25 m, and {overshoots.max():.2f} m of overshoot"
    )
    row("The approach to a goal", f"{reached.sum():.0f} of 10 reached; {text}")


def slow(bench):
    robot, reached, contacts = Robot(bench, DOORS, STRETCH_2, {}), 0, 0
    for _ in range(8):
        robot.restart()
        reached += bench.execute((7.0, 3.5)).error_name == "SUCCEEDED"
        contacts += robot.base.has_touched
    row("A Stretch 2 through two doors", f"{reached} of 8 reached, {contacts} contacts")


if __name__ == "__main__":
    parts = {"obstacle": obstacles, "goals": goals, "approach": approach, "slow": slow}
    with own_ros(), section("braking"):
        heading("Case", "Result")
        for name in [name for name in parts if name in sys.argv] or parts:
            with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
                parts[name](bench)
