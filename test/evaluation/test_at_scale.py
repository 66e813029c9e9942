import contextlib
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from exact_tables import TIGER
from PIL import Image
from support import run_cli

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.formats.parameter_files import read_parameters

FLAGS = ("--solver", "pomcp", "--simulations", 300, "--steps", 8)
# Its process dies, once for each file named `kill`, and waits while there is one named `hold`.
MORTAL = """
import os, time
from pathlib import Path
from pomdp_planner_ros.problems.tiger import Tiger

class Mortal(Tiger):
    compiled, particles = False, 20
    def metrics(self, state):
        folder = Path(__file__).parent
        with (folder / "ended").open("a") as log:
            log.write(".")
        while (folder / "hold").exists() and len((folder / "ended").read_text()) > 3:
            time.sleep(0.05)
        for order in folder.glob("kill*") if len((folder / "ended").read_text()) > 2 else ():
            order.name == "kill-all" or order.unlink()
            os._exit(1)
        return {}
"""


def records(path):
    stored = json.loads(path.read_text())["records"]
    return [{**record, "planning_seconds": 0} for record in stored]


@pytest.fixture
def mortal(tmp_path, cli):
    """Its arguments, and the records that an undisturbed run gives."""
    (tmp_path / "mortal.py").write_text(MORTAL)
    arguments = ("evaluate", f"{tmp_path}/mortal.py:Mortal", *FLAGS, "--episodes", 7)
    cli(*arguments, "--out", tmp_path / "whole.json")
    (tmp_path / "ended").write_text("")
    return (*arguments, "--out", tmp_path / "out.json"), records(tmp_path / "whole.json")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_resumes_and_repeats_nothing(cli, mortal, tmp_path, number):
    arguments, expected = mortal
    (tmp_path / "hold").touch()
    command = [Path(sys.executable).with_name("pomdp-planner"), *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as first:
        while len((tmp_path / "ended").read_text()) < 4:
            assert first.poll() is None
            time.sleep(0.05)
        assert "another evaluation" in cli(*arguments)[2]
        first.send_signal(number)
    (tmp_path / "hold").unlink()
    if number == signal.SIGKILL:
        with (tmp_path / "out.json.journal").open("a") as journal:
            journal.write('{"version": 1, "ident')
    assert cli(*arguments)[1]["resumed"] == 3 and len((tmp_path / "ended").read_text()) == 8
    assert records(tmp_path / "out.json") == expected and not list(tmp_path.glob("*.journal"))


def test_a_killed_worker_loses_nothing_and_endless_deaths_are_named(mortal, tmp_path):
    arguments, expected = mortal
    (tmp_path / "kill-once").touch()
    status, _, said = run_cli(*arguments, "--jobs", 2)
    assert (status, records(tmp_path / "out.json")) == (0, expected) and "killed" in said
    (tmp_path / "kill-all").touch()
    status, _, said = run_cli(*arguments, "--jobs", 2, "--episodes", 8)
    assert status == 1 and "in a row" in said and records(tmp_path / "out.json") == expected


@contextlib.contextmanager
def cluster(folder):
    """A real scheduler and two workers, on loopback only."""
    dask, file = Path(sys.executable).with_name("dask"), folder / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = [dask, "worker", *shared, "--nthreads", "1", "--no-nanny"]
    commands = [[dask, "scheduler", *shared, "--port", "0"], worker, worker]
    started = [psutil.Popen(one, cwd="/", stderr=subprocess.DEVNULL) for one in commands]
    try:
        while not (file.exists() and file.read_text().strip().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_episodes_although_a_worker_dies(
    cli, mortal, tmp_path, monkeypatch
):
    arguments, expected = mortal
    (tmp_path / "kill-once").touch()
    (tmp_path / "tiger.pomdp").write_text(TIGER)
    monkeypatch.chdir(tmp_path)
    with cluster(tmp_path) as address:
        assert cli(*arguments, "--cluster", address)[0] == 0
        assert records(tmp_path / "out.json") == expected and not (tmp_path / "kill-once").exists()
        there = cli("evaluate", "tiger.pomdp", *FLAGS, "--cluster", address)[1]
        assert there["total_return"] == cli("evaluate", "tiger.pomdp", *FLAGS)[1]["total_return"]
    status, _, said = cli(*arguments, "--cluster", "nonsense://127.0.0.1:1")
    assert status == 2 and "--cluster" in said


def test_other_results_are_never_overwritten_unasked(cli, tmp_path):
    model, out = tmp_path / "tiger.pomdp", tmp_path / "out.json"
    model.write_text(TIGER)
    arguments = ("evaluate", model, *FLAGS, "--out", out)
    cli(*arguments, "--episodes", 3)
    assert cli(*arguments, "--episodes", 2)[1]["episodes"] == 2 and len(records(out)) == 3
    whole = out.read_text()
    assert "seed 0" in cli(*arguments, "--seed", 1)[2]
    for spoilt, cause in [
        (whole[:-9], "damaged"),
        ("[1]", "no results"),
        (whole.replace('"steps": 8,', '"steps": "8",'), "damaged"),
        (whole.replace('"version": 1', '"version": 2'), "version 2"),
    ]:
        out.write_text(spoilt)
        assert cause in cli(*arguments)[2] and out.read_text() == spoilt
    out.write_text(whole, encoding="utf-16", newline="\r\n")
    model.write_text(TIGER.replace("0.95", "0.9"))
    assert "changed" in cli(*arguments)[2]
    assert cli(*arguments, "--fresh")[1]["resumed"] == 0 and len(records(out)) == 10


def test_a_changed_module_or_image_is_another_experiment(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "floor.yaml").write_text("image: floor.pgm")
    experiment = Experiment("own_model:Own", "pomcp", Budget(1), {"map": tmp_path / "floor.yaml"})
    identities = []
    for module, image in ("aa", "ab", "bb", "aa"):
        (tmp_path / "own_model.py").write_text(module)
        (tmp_path / "floor.pgm").write_text(image)
        identities.append(experiment.identity())
    assert len(set(identities)) == 3 and identities[0] == identities[3]


@pytest.mark.parametrize(
    ("name", "folder", "counted"),
    [
        ("{root}/lab/own.py:Own", "work", {"lab/own", "lab/beside", "lab/deep"}),
        ("lab.parts:Own", "work", {"lab/__init__", "lab/parts", "lab/beside", "tools"}),
        ("lab.parts:Own", "site-packages", {"lab/__init__", "lab/parts", "lab/beside"}),
    ],
)
def test_what_a_model_imports_counts_unless_it_is_a_library(
    tmp_path, monkeypatch, name, folder, counted
):
    root = tmp_path / folder
    (root / "lab").mkdir(parents=True)
    sources = dict.fromkeys(("lab/__init__", "lab/deep", "lab/unused", "tools"), "")
    sources["lab/own"] = "import numpy, beside"
    sources["lab/parts"] = "import tools\nfrom . import beside"
    sources["lab/beside"] = "def later():\n    from deep import x\n    import own"
    for file, text in sources.items():
        (root / f"{file}.py").write_text(text)
    monkeypatch.syspath_prepend(root)
    experiment, noticed = Experiment(name.format(root=root), "pomcp", Budget(1)), set()
    for file, text in sources.items():
        before = experiment.identity()
        (root / f"{file}.py").write_text(f"{text}\n# edited")
        noticed |= {file} if experiment.identity() != before else set()
    sys.modules.pop("lab", None)
    assert noticed == counted


def test_forked_workers_outlive_a_killed_sibling_but_not_their_parent(cli, tmp_path):
    out = tmp_path / "out.json"
    arguments = ("evaluate", "tiger", *FLAGS, "--jobs", 2, "--out", out)
    command = [Path(sys.executable).with_name("pomdp-planner"), *map(str, arguments)]
    with psutil.Popen([*command, "--episodes", "1000000"], stderr=subprocess.PIPE) as first:
        try:
            while not (out.exists() and records(out)[0]["number"] == 0):  # 1 may end first
                assert first.poll() is None
                time.sleep(0.05)
            first.children()[-1].kill()
            assert any(b"killed" in line for line in first.stderr)
            while len(workers := first.children()) < 2:
                time.sleep(0.01)
        finally:
            first.kill()
    assert cli(*arguments, "--episodes", 1)[1]["resumed"] == 1
    _, alive = psutil.wait_procs(workers, 10)
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_solvers_are_compared_on_the_same_episodes(cli, tmp_path):
    out, shared = tmp_path / "out.json", ("evaluate", "rocksample", "--simulations", 300)
    _, alone, _ = cli(*shared, "--solver", "pomcp", "--out", out)
    solvers = ("--solver", "pomcp", "--solver", "rop-ras3", "--set", "solver.eta=0.01")
    _, both, _ = cli(*shared, *solvers, "--out", out)
    first, second = both["runs"]
    assert both["resumed"] == 10 and first["discounted_return"] == alone["discounted_return"]
    behind = second["discounted_return"]["mean"] - first["discounted_return"]["mean"]
    assert second["gain"]["mean"] == pytest.approx(behind) and first["gain"] == {
        "mean": 0,
        "ci95": 0,
    }
    stored = [run["experiment"]["solver_settings"] for run in json.loads(out.read_text())["runs"]]
    with Image.open(both["plot"]) as plot:
        assert stored == [{}, {"eta": 0.01}] and plot.width > 600


def test_tune_beats_poor_defaults_on_fresh_episodes_and_evaluate_loads_its_file(cli, tmp_path):
    (tmp_path / "poor.py").write_text(
        "from pomdp_planner_ros.problems.rocksample import RockSample\n"
        "class Poor(RockSample):\n"
        "    solver_hints = {'pomcp': {'depth': 1, 'leaf_values': False}}\n"
    )
    problem, out = f"{tmp_path}/poor.py:Poor", tmp_path / "tuned.yaml"
    flags = ("--solver", "pomcp", "--simulations", 300, "--set", "solver.reuse=false", "--out", out)
    sizes = ("--trials", 6, "--episodes", 4, "--steps", 30)
    status, report, _ = cli("tune", problem, *flags, *sizes, "--range", "solver.leaf_values=[true]")
    assert (status, report["trials"], report["confirmed"]) == (0, 6, True)
    fresh = report["confirmation"]
    assert fresh["episodes"] == 12 and fresh["gain"]["mean"] > fresh["gain"]["ci95"]
    assert {trial["settings"].get("reuse") for trial in report["history"]} == {None}
    assert read_parameters(out)["solver.depth"] == report["best"]["depth"]
    cli("evaluate", problem, "--params", out, "--episodes", 1, "--out", tmp_path / "out.json")
    used = json.loads((tmp_path / "out.json").read_text())["experiment"]
    assert (used["solver"], used["solver_settings"]) == ("pomcp", report["best"])
    assert used["budget"] == {"seconds": None, "simulations": 300}
    assert "for pomcp" in cli("evaluate", problem, "--params", out, "--solver", "advt")[2]


def test_tune_keeps_the_defaults_when_nothing_beats_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tuned.yaml").write_text("precious")
    worse = ("--range", "solver.depth=[1,1]", "--range", "solver.leaf_values=[false]")
    _, report, _ = cli("tune", "rocksample", *FLAGS, "--steps", 40, "--trials", 2, *worse)
    assert (report["best"], report["confirmed"], report["file"]) == ({}, False, "tuned-2.yaml")
    assert (tmp_path / "tuned.yaml").read_text() == "precious"
