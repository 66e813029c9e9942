"""Rewrites every table of the docs. With --resume, it goes on where it stopped."""

import shutil
import subprocess
import sys
from pathlib import Path

from common import PROGRESS, kept

BENCHMARKS = """
    beside_peers motion cores scaling throughput standard_models
    rop_ras3 continuous docking auv laziness truck
    localize navigation stairwell surroundings crowds in_doubt responsiveness braking over_ros
    auv_sea insertion
""".split()  # noqa: SIM905


def write_tables(name):
    print(f"== {name}", flush=True)
    script = Path(__file__).with_name(f"{name}.py")
    if subprocess.call([sys.executable, script, "--write", *sys.argv[1:]]):
        sys.exit(f"error: {script.name} failed")


if __name__ == "__main__":
    for name in BENCHMARKS:
        kept(write_tables, name)
    shutil.rmtree(PROGRESS, ignore_errors=True)  # so that the next run measures afresh
