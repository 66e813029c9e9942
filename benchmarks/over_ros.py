"""The demo over ROS 2 on each map: outcome, wall time, and the planner node's start-up and memory.

Linux only.
"""

import contextlib
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from common import COMMAND, heading, map_files, row, run, run_parts


def measure(flags, folder):
    started, peak = time.time(), 0.0
    log = folder / "planner_node.log"
    command = [COMMAND, "demo", *map(str, flags), "--out", folder, "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
        while demo.poll() is None:
            time.sleep(0.2)
            with contextlib.suppress(psutil.Error, OSError, TypeError):  # it may have just ended
                for child in demo.children():
                    if "pomdp_planner_ros.nodes.planner_node" in child.cmdline():
                        status = Path(f"/proc/{child.pid}/status").read_text()
                        peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
        report = json.loads(demo.stdout.read())
    if "error" in report:
        sys.exit(report["message"])
    # The parameter file is written just before the process starts; log lines carry wall time.
    launched = log.with_suffix(".yaml").stat().st_mtime
    ready = float(re.search(r"\[([\d.]+)\].*ready for goals", log.read_text())[1])
    return report, time.time() - started, ready - launched, peak


def demos():
    run("evaluate", "navigation", "--episodes", 1, "--steps", 1)  # warms the cache
    outcome = ("Apart (m)", "Reached", "Collisions", "Final error (m)", "Simulated (s)")
    heading("Map", *outcome, "Wall (s)", "Node ready (s)", "Node peak (MB)")
    trips = {"demo": [], **{name: ["--map", path] for name, path in map_files().items()}}
    for name, flags in trips.items():
        with tempfile.TemporaryDirectory() as folder:
            report, wall, ready, peak = measure(flags, Path(folder))
        row(
            name,
            f"{math.dist(report['start'][:2], report['goal']):.0f}",
            "yes" if report["success"] and report["ros"] else "no",
            report["collisions"],
            f"{report['goal_error']:.2f}",
            f"{report['sim_seconds']:.0f}",
            f"{wall:.0f}",
            f"{ready:.1f}",
            f"{peak:.0f}",
        )


if __name__ == "__main__":
    run_parts({"demos": demos})
