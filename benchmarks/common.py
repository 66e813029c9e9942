"""What the benchmarks share. They drive the installed command, as a user would."""

import json
import platform
import subprocess
import sys
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("pomdp-planner"))
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
MAPS = {
    "willow": "maps/willow/willow-2010-02-18-0.10.yaml",
    "depot": "maps/depot/depot.yaml",
    "stata_basement": "maps/stata_basement/stata_basement.yaml",
    "tb3_sandbox": "maps/tb3_sandbox/tb3_sandbox.yaml",
}


def shared_data():
    if not DATA.is_dir():
        sys.exit(f"error: this benchmark needs the third-party data in {DATA}")
    return DATA


def map_files():
    return {name: shared_data() / path for name, path in MAPS.items()}


def run(*arguments):
    done = subprocess.run([COMMAND, *map(str, arguments), "--json"], capture_output=True, text=True)
    report = json.loads(done.stdout or "{}")
    if not report or "error" in report:
        sys.exit(done.stderr)
    return report


def heading(*columns):
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    print(f"\n{len(models)} x {models[0]}" if models else f"\n{platform.machine()}")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def interval(stat, digits=1):
    return f"{stat['mean']:.{digits}f} ± {stat['ci95']:.{digits}f}"
