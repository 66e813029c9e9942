"""The planner node under load, in real time: gaps between commands, cancels, and memory.

The simulator's scans and clock are passed on at 40 Hz and 1 kHz by a process of this script.
An argument, `latency` or `memory`, runs that part alone.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import rclpy
from common import ROOT, heading, row, section
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from pomdp_planner_ros.formats.ros_fields import seconds_of
from pomdp_planner_ros.nodes.conversions import stamp_of
from pomdp_planner_ros.nodes.local_network import private_domain

sys.path.append(str(ROOT / "test"))
from ros_bench import FAR, NEAR, START, Bench, is_zero

QUIET = ["--ros-args", "--disable-external-lib-logs"]
# The machine's own pauses, as a process meets them that does nothing but wake at 30 Hz.
TICKER = """
import select, time
last, longest = time.monotonic(), 0
while not select.select([0], [], [], 1 / 30)[0]:
    longest, last = max(longest, time.monotonic() - last), time.monotonic()
print(longest)
"""


def multiply(namespace):
    """Each scan goes out four times, and the clock runs on between the simulator's ticks."""
    rclpy.init(args=QUIET)
    node, latest = rclpy.create_node("multiplier", namespace=namespace), {}
    for kind, topic in ((Clock, "slow_clock"), (LaserScan, "slow_scan")):
        node.create_subscription(
            kind, topic, lambda one: latest.update({type(one): (one, time.monotonic())}), 1
        )
    clock, scans = (
        node.create_publisher(Clock, "/clock", 1),
        node.create_publisher(LaserScan, "scan", 5),
    )
    executor, due, ticks = rclpy.get_global_executor(), time.monotonic(), 0
    executor.add_node(node)
    while True:
        due, ticks = due + 0.001, ticks + 1
        time.sleep(max(due - time.monotonic(), 0))
        if ticks % 4 == 0:
            executor.spin_once(timeout_sec=0)
        if Clock in latest:
            message, heard = latest[Clock]
            ahead = min(time.monotonic() - heard, 0.016)
            clock.publish(Clock(clock=stamp_of(seconds_of(message.clock) + ahead)))
        if ticks % 25 == 0 and LaserScan in latest:
            scan = latest[LaserScan][0]
            scan.header.stamp = stamp_of(seconds_of(scan.header.stamp) + 1e-4)
            scans.publish(scan)


def under_load(bench):
    heard = []

    def note(twist, info):
        """By the sender's stamp, so that this process's own delays do not count."""
        heard.append((info["source_timestamp"] / 1e9, not is_zero(twist)))

    bench.node.create_subscription(Twist, "stretch/cmd_vel", note, 100)
    multiplier = subprocess.Popen([sys.executable, __file__, "--multiply", bench.namespace])
    bench.callback(multiplier.kill)
    bench.start_simulator({"speed": 1}, "/clock:=slow_clock", "scan:=slow_scan")
    bench.start_planner({"planning_time": 0.3})
    bench.diagnosis("ready")
    control = subprocess.Popen(
        [sys.executable, "-c", TICKER], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    started, result = time.monotonic(), bench.execute(FAR)
    seconds = time.monotonic() - started
    idle_gap = float(control.communicate()[0])
    times, moving = np.array(heard).T
    gaps, delays = np.diff(times), []
    for index in range(20):
        handle = bench.send(START[:2])
        handle.get_result_async()
        bench.wait(lambda: heard[-1][1])
        bench.linger(0.3 + 0.05 * index)
        bench.wait(lambda: heard[-1][1])
        sent = time.time()
        handle.cancel_goal_async()
        bench.linger(0.4)
        last = max(place for place, (_, is_moving) in enumerate(heard) if is_moving)
        delays.append(heard[last + 1][0] - sent)
    row("The trip", f"{result.error_name} in {seconds:.0f} s")
    row("Moving", f"{gaps @ moving[:-1] / seconds:.1%} of it")
    for name, values in (("Gap between commands", gaps), ("From a cancel to zero", delays)):
        row(
            name,
            "median {:.0f} ms, longest {:.0f} ms".format(*np.percentile(values, [50, 100]) * 1e3),
        )
    row("Gap of an idle process at 30 Hz", f"longest {1000 * idle_gap:.0f} ms")


def many_goals(bench):
    bench.start_simulator({"speed": 10})
    bench.start_planner()
    node, sizes, reached = psutil.Process(bench.planner.process.pid), [], 0
    for index in range(200):
        reached += bench.execute((NEAR[0] - 0.6 * (index % 2), NEAR[1])).error_name == "SUCCEEDED"
        sizes.append(node.memory_info().rss / 1e6)
    row("Goals in a row", f"{reached} of 200 reached")
    row("Memory", f"{sizes[19]:.0f} MB after 20, {sizes[-1]:.0f} MB after 200")


def measure(name, work):
    with section(name), tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        heading("Measure", "Result")
        work(bench)


if __name__ == "__main__":
    if "--multiply" in sys.argv:
        multiply(sys.argv[-1])
    parts = {"latency": under_load, "memory": many_goals}
    with private_domain():
        rclpy.init(args=QUIET)
        for name in [name for name in parts if name in sys.argv] or parts:
            measure(name, parts[name])
