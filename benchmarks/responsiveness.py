"""The planner node under load, in real time: gaps between commands, cancels, and memory.

The simulator's scans and clock are passed on at 40 Hz and 1 kHz by a process of this script.
An argument, `latency`, `memory`, `idle` or `acknowledgement`, runs that part alone.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import rclpy
from common import ROOT, heading, map_files, row, run_parts
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from pomdp_planner_ros.formats.ros_fields import seconds_of
from pomdp_planner_ros.nodes.conversions import stamp_of
from pomdp_planner_ros.nodes.local_network import NodeProcess, private_domain

sys.path.append(str(ROOT / "test"))
from nav2_client import Nav2Client
from ros_bench import FAR, NEAR, START, Bench, is_zero

RELEASE = "0d9b135"
QUIET = ["--ros-args", "--disable-external-lib-logs"]
# The machine's own pauses, as a process meets them that does nothing but wake at 30 Hz.
TICKER = """
import select, time
last, longest = time.monotonic(), 0
while not select.select([0], [], [], 1 / 30)[0]:
    longest, last = max(longest, time.monotonic() - last), time.monotonic()
print(longest)
"""


def multiply(namespace, copies):
    """Each scan goes out so many times, and the clock runs on between the simulator's ticks."""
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
        if ticks % (100 // copies) == 0 and LaserScan in latest:
            scan = latest[LaserScan][0]
            scan.header.stamp = stamp_of(seconds_of(scan.header.stamp) + 1e-4)
            scans.publish(scan)


def start_multiplied(bench, copies):
    words = [sys.executable, __file__, "--multiply", bench.namespace, str(copies)]
    bench.callback(subprocess.Popen(words).kill)
    bench.start_simulator({"speed": 1}, "/clock:=slow_clock", "scan:=slow_scan")


def under_load(bench):
    heard = []

    def note(twist, info):
        """By the sender's stamp, so that this process's own delays do not count."""
        heard.append((info["source_timestamp"] / 1e9, not is_zero(twist)))

    bench.node.create_subscription(Twist, "stretch/cmd_vel", note, 100)
    start_multiplied(bench, 4)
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
        row(name, spread_of(values))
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


def idle_loads(release, is_fast):
    """Shares of a core: of the first release's node and of today's, side by side."""
    with new_bench() as bench:
        start_multiplied(bench, 1) if is_fast else bench.start_simulator({"speed": 1})
        given = {"use_sim_time": True, "problem.start": START}
        remaps = [f"__ns:={bench.namespace}", "__node:=released", "/tf:=apart", "/diagnostics:=own"]
        with mock.patch.dict(os.environ, PYTHONPATH=release, PYTHONSAFEPATH="1"):
            old = NodeProcess("planner_node", given, Path(release), remaps)
        bench.enter_context(old)
        bench.start_planner(given)
        bench.wait(lambda: "ready for goals" in old.log.read_text())
        bench.diagnosis("ready")
        time.sleep(3)
        nodes = [psutil.Process(one.process.pid) for one in (old, bench.planner)]
        for node in nodes:
            node.cpu_percent()
        time.sleep(30)
        return [node.cpu_percent() / 100 for node in nodes]


def idle():
    heading("Clock", "First release", "Now", "Ratio")
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for name, is_fast in (("60 Hz", False), ("1 kHz", True)):
            then, now = idle_loads(release, is_fast)
            row(name, f"{then:.1%}", f"{now:.1%}", f"{now / then:.2f}")


def acknowledgement(bench):
    """The robot is in another building than the map's, so the filter never stops searching."""
    bench.start_simulator({"speed": 1})
    bench.start_planner({"problem.map": str(map_files()["willow"]), "problem.start": None})
    nav2, times = Nav2Client(bench), {"A goal": [], "A cancel": []}
    nav2.go_to(99, 99)
    node = psutil.Process(bench.planner.process.pid)
    node.cpu_percent()
    for index in range(200):
        bench.linger(0.05 + 0.001 * index)
        begun = time.monotonic()
        sent = nav2.go_to(30.0, 20.0)
        times["A goal"].append(time.monotonic() - begun)
        bench.linger(0.05)
        begun = time.monotonic()
        bench.answer(sent.handle.cancel_goal_async())
        times["A cancel"].append(time.monotonic() - begun)
    for name, values in times.items():
        row(f"{name} is acknowledged", spread_of(values))
    row("The node's load meanwhile", f"{node.cpu_percent() / 100:.0%} of a core")


def spread_of(seconds):
    return "median {:.0f} ms, longest {:.0f} ms".format(*np.percentile(seconds, [50, 100]) * 1e3)


@contextlib.contextmanager
def new_bench():
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        yield bench


def measure(work):
    with new_bench() as bench:
        heading("Measure", "Result")
        work(bench)


if __name__ == "__main__":
    if "--multiply" in sys.argv:
        multiply(sys.argv[-2], int(sys.argv[-1]))
    works = {"latency": under_load, "memory": many_goals, "acknowledgement": acknowledgement}
    parts = {name: functools.partial(measure, work) for name, work in works.items()}
    with private_domain():
        rclpy.init(args=QUIET)
        run_parts(parts | {"idle": idle})
