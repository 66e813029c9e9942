"""What the benchmarks share. They drive the installed command, as a user would."""

import contextlib
import io
import json
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("pomdp-planner"))
ROOT = Path(__file__).resolve().parents[1]
DATA, PEERS = ROOT.parent / "shared" / "data", ROOT / ".venv-peers"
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


def episode_records(problem, flags, settings):
    """Of one `evaluate`. Each setting is a KEY=VALUE."""
    assignments = [word for setting in settings for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.json")
        run("evaluate", problem, *flags, *assignments, "--out", results)
        return json.loads(results.read_text())["records"]


def processor():
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{len(models)} x {models[0]}" if models else platform.machine()


@contextlib.contextmanager
def section(name):
    """With --write, what is printed replaces the part of docs/performance.md that has this name."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    print(printed.getvalue(), flush=True)
    if "--write" in sys.argv:
        page, start, end = ROOT / "docs/performance.md", f"<!-- {name} -->", f"<!-- /{name} -->"
        new = f"{start}{printed.getvalue()}{end}"
        text, found = re.subn(f"{start}.*{end}", lambda _: new, page.read_text(), flags=re.DOTALL)
        if not found:
            sys.exit(f"error: {page} has no {start}")
        page.write_text(text)


def run_parts(parts):
    """Those that the command line names, or else all."""
    for name in [name for name in parts if name in sys.argv] or parts:
        with section(name):
            parts[name]()


def heading(*columns):
    print(f"\nOn {processor()}:\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def interval(stat, digits=1):
    return f"{stat['mean']:.{digits}f} ± {stat['ci95']:.{digits}f}"
