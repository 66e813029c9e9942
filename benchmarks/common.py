"""What the benchmarks share. They drive the installed command, as a user would."""

import atexit
import contextlib
import functools
import hashlib
import io
import json
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

COMMAND = str(Path(sys.executable).with_name("pomdp-planner"))
ROOT = Path(__file__).resolve().parents[1]
DATA, PEERS = ROOT.parent / "shared" / "data", ROOT / ".venv-peers"
PROGRESS = ROOT / ".bench"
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


@functools.cache
def progress_folder():
    """With --resume, it outlasts the process. It is named by the code, so no figure is stale."""
    if "--resume" not in sys.argv:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp())
        return Path(folder)
    package = sorted((ROOT / "pomdp_planner_ros").rglob("*"))
    sources = [path for path in package if path.is_file() and "__pycache__" not in path.parts]
    folder = PROGRESS / _digest(b"".join(path.read_bytes() for path in sources))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def _progress_file(*key):
    return progress_folder() / f"{_digest(repr(key).encode())}.json"


def kept(work, *arguments):
    """`work(*arguments)` by way of JSON, which --resume does not work out again."""
    path = _progress_file(Path(sys.argv[0]).name, work.__qualname__, *arguments)
    if not path.exists():
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(work(*arguments)))
        draft.replace(path)
    return json.loads(path.read_text())


def evaluate(problem, solver, *settings, episodes, seconds=None, simulations=None, seed=0, jobs=2):
    """The command's report, with the episodes as `records`. Each setting is a KEY=VALUE."""
    flags = ["--solver", solver, "--seed", seed]
    flags += ["--time", seconds] if seconds else ["--simulations", simulations]
    flags += [word for setting in settings for word in ("--set", setting)]
    results = _progress_file(problem, *flags)
    report = run(
        "evaluate", problem, *flags, "--episodes", episodes, "--jobs", jobs, "--out", results
    )
    return report | {"records": json.loads(results.read_text())["records"][:episodes]}


def discounted_returns(report):
    """Of what `evaluate` gave, in order of episodes."""
    return np.array([record["discounted_return"] for record in report["records"]])


def processor():
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{len(models)} x {models[0]}" if models else platform.machine()


@contextlib.contextmanager
def section(name):
    """With --write, what is printed replaces the part of the docs that has this name."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    print(printed.getvalue(), flush=True)
    if "--write" in sys.argv:
        write_section(name, printed.getvalue())


def write_section(name, text):
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    pages = [page for page in (ROOT / "docs").glob("*.md") if start in page.read_text()]
    if len(pages) != 1:
        sys.exit(f"error: {len(pages)} pages of the docs have {start}")
    before, _, rest = pages[0].read_text().partition(start)
    pages[0].write_text(f"{before}{start}{text}{end}{rest.partition(end)[2]}")


def run_parts(parts):
    """Those that the command line names, or else all."""
    for name in [name for name in parts if name in sys.argv] or parts:
        done = _progress_file("part", name)
        if "--write" in sys.argv and done.exists():
            continue
        with section(name):
            parts[name]()
        if "--write" in sys.argv:
            done.touch()


def heading(*columns):
    print(f"\nOn {processor()}:\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def interval(stat, digits=1):
    return f"{stat['mean']:.{digits}f} ± {stat['ci95']:.{digits}f}"
