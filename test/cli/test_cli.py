import json
import shutil
import sys
from textwrap import dedent

import pytest
import yaml
from exact_tables import TIGER
from PIL import Image
from support import ROOT, named_error, run_cli

from pomdp_planner_ros import Rng, make_planner
from pomdp_planner_ros.built_ins import PROBLEMS
from pomdp_planner_ros.cli.demo_command import verdict
from pomdp_planner_ros.evaluation.statistics import statistic
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.tasks.catalog import Problem

QUICK = ("--episodes", 3, "--simulations", 100, "--steps", 12)
ENDINGS = {"SUCCEEDED", "TIMED_OUT", "DEAD_END"}  # so few simulations may well topple a box
SMALL = {
    "contact-localization": "uncertainty: [0.004, 0.004, 0.004]",
    "insertion": "uncertainty: [0.004, 0.004, 0.004]",
    "rough-terrain": "hypotheses: 1",
    "truck-unloading": "particles: 1",
}


def repeatable(report):
    return {key: value for key, value in report.items() if key != "simulations_per_second"}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_listed_pair_runs_and_no_other_does(cli, problem):
    _, listing, _ = cli("list")
    assert problem in listing["problems"] and ["pushbox-2d", "advt"] in listing["pairs"]
    small = yaml.safe_load(SMALL.get(problem, "{}"))
    model = Problem(problem, small).make_task(Rng()).model
    fitting = [solver for name, solver in listing["pairs"] if name == problem]
    for solver in sorted(set(listing["solvers"]) - set(fitting)):
        with named_error("INCOMPATIBLE_SOLVER"):
            make_planner(solver, model)
    flags = [word for key, value in small.items() for word in ("--set", f"problem.{key}={value}")]
    flags += ["--solver", ",".join(fitting), "--episodes", 1, "--simulations", 12, "--steps", 2]
    status, report, _ = cli("evaluate", problem, *flags)
    assert status == 0, report
    for run in report["runs"]:
        assert 0 < run["steps"]["mean"] <= 2 and set(run["endings"]) <= ENDINGS, run["solver"]


@pytest.mark.parametrize("problem", ["light-dark", "navigation"])
def test_a_seed_repeats_whatever_the_number_of_jobs(cli, problem):
    first = repeatable(cli("evaluate", problem, *QUICK)[1])
    assert repeatable(run_cli("evaluate", problem, *QUICK, "--jobs", 2)[1]) == first
    if problem == "navigation":
        assert repeatable(cli("evaluate", problem, *QUICK, "--seed", 1)[1]) != first


def test_light_dark_is_solved(cli):
    _, report, _ = cli("evaluate", "light-dark", "--episodes", 40, "--simulations", 3000)
    assert report["success_rate"] >= 0.95
    assert report["success_rate"] + report["failure_rate"] == 1


@pytest.mark.parametrize(
    ("problem", "solver", "simulations", "least"),
    [
        ("pushbox-2d", "advt", 5000, 200),
        ("parking-2d", "advt", 10_000, 20),
        ("sensor-placement", "advt", 2000, 400),
        ("rocksample", "pomcp", 2000, 15),
        (f"{ROOT}/examples/docking.py:Docking", "advt", 5000, 20),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_small_budgets_already_do_well(cli, problem, solver, simulations, least):
    flags = ("--solver", solver, "--episodes", 12, "--simulations", simulations)
    assert cli("evaluate", problem, *flags)[1]["discounted_return"]["mean"] > least


def test_the_uncompiled_example_runs(cli):
    problem = f"{ROOT}/examples/docking.py:UncompiledDocking"
    flags = ("--solver", "advt", "--episodes", 1, "--simulations", 200, "--steps", 2)
    status, report, _ = cli("evaluate", problem, *flags)
    assert status == 0 and report["total_return"]["mean"] == -2  # it drives twice


def test_a_pomdp_file_is_inspected_and_every_solver_that_fits_runs_it(cli, tmp_path):
    path = tmp_path / "odd: name.POMDP"
    path.write_text(TIGER)
    _, report, _ = cli("inspect", path)
    assert [report[key] for key in ("states", "actions", "observations")] == [2, 3, 2]
    assert report["discount"] == 0.95
    for solver in cli("list")[1]["solvers"]:
        status, report, _ = cli("evaluate", path, "--solver", solver, *QUICK)
        if solver in ("reference-policy", "cc-pomcp", "periodic"):
            assert (status, report["error"]) == (2, "INCOMPATIBLE_SOLVER")
        else:
            assert status == 0 and report["steps"]["mean"] == 12
    path.write_text(TIGER.replace("0.15 0.85", "0.15 0.75"))
    for command in ("inspect", "evaluate"):
        status, _, said = cli(command, path)
        assert status == 2 and f"{path}: line 12:" in said and said.count("\n") == 1


@pytest.mark.parametrize(("steps", "total"), [(1, 1), (2, 2), (5, 12)])
def test_an_undiscounted_file_is_planned_to_its_step_limit(cli, tmp_path, steps, total):
    path = tmp_path / "invest.pomdp"
    path.write_text("""
        discount: 1 values: cost states: poor saving rich actions: spend save observations: 1
        start: poor O: * uniform T: spend identity T: save 0 1 0  0 0 1  0 0 1
        R: spend : * : * : * -1 R: spend : rich : * : * -4
    """)
    flags = ("--solver", "pomcp", "--episodes", 1, "--simulations", 500, "--steps", steps)
    assert cli("evaluate", path, *flags)[1]["total_return"]["mean"] == total


def test_returns_are_summed_and_saved_with_a_version(cli, tmp_path):
    out = tmp_path / "new folder" / "results.json"
    flags = ("--steps", 2, "--simulations", 5000, "--set", "problem.accuracy=0.6", "--out", out)
    _, report, _ = cli("evaluate", "tiger", "--solver", "pomcp", "--episodes", 2, *flags)
    assert report["discounted_return"] == {"mean": -1.95, "ci95": 0}  # it listens twice
    assert report["total_return"]["mean"] == -2 and not report["has_goal"]
    saved = json.loads(out.read_text())
    assert (saved["format"], saved["version"]) == ("pomdp-planner-results", 1)
    assert saved["experiment"]["problem_settings"] == {"accuracy": 0.6}
    assert [record["total_return"] for record in saved["records"]] == [-2, -2]


def test_intervals_are_students():
    assert statistic([1, 2, 3, 4, 5]) == pytest.approx({"mean": 3, "ci95": 1.9632}, abs=1e-4)


def test_users_add_models_and_solvers_from_a_file(cli, tmp_path):
    solver = tmp_path / "mine.py"
    solver.write_text(
        "import numpy as np\n"
        "from pomdp_planner_ros import Decision, Planner\n"
        "class Listener(Planner):\n"
        "    name = 'listener'\n"
        "    def plan(self, belief, budget, canceled=None):\n"
        "        print('this must not spoil the JSON')\n"
        "        return Decision(np.zeros((1, 1)), 0.0, (), 0, 0.0)\n"
    )
    problem = f"{ROOT}/examples/tiger.py:Tiger"
    _, report, _ = cli("evaluate", problem, "--solver", f"{solver}:Listener", *QUICK)
    assert report["total_return"]["mean"] == -12


def test_users_add_tasks_with_settings_from_a_module(cli, tmp_path, monkeypatch):
    (tmp_path / "my_task.py").write_text(
        dedent("""
        from dataclasses import dataclass
        from typing import Optional
        from pomdp_planner_ros import ModelAction, Particles, Settings, Task, setting
        from pomdp_planner_ros.problems.tiger import Tiger

        @dataclass(frozen=True)
        class Limit(Settings):
            readings: Optional[float] = setting(None, "Readings after which it is done")

        class Counting(Task):
            settings_type, model, count = Limit, Tiger(), 0
            def sense(self, reading): self.count += 1
            def belief(self): return Particles([[0], [1]])
            def command(self, action): return ModelAction(action)
            def is_done(self): return self.count > self.settings.readings
        """)
    )
    monkeypatch.syspath_prepend(tmp_path)
    _, report, _ = cli("evaluate", "my_task:Counting", "--set", "problem.readings=2.5", *QUICK)
    assert report["steps"]["mean"] == 3 and report["endings"] == {"SUCCEEDED": 3}


def test_a_metric_may_be_missing_from_an_episode_but_not_be_nan(cli, tmp_path):
    (tmp_path / "metered.py").write_text(
        dedent("""
        from pomdp_planner_ros.problems.tiger import Tiger

        class Sided(Tiger):
            compiled, particles = False, 20
            def metrics(self, state):
                return {("left", "right")[int(state[0])]: state[0]}

        class Undefined(Sided):
            def metrics(self, state):
                return {"ratio": float("nan")}
        """)
    )
    flags = ("--solver", "pomcp", "--simulations", 5, "--steps", 1)
    metrics = cli("evaluate", f"{tmp_path}/metered.py:Sided", *flags)[1]["metrics"]
    assert (metrics["left"]["mean"], metrics["right"]["mean"]) == (0, 1)
    status, _, said = cli("evaluate", f"{tmp_path}/metered.py:Undefined", *flags)
    assert status == 2 and "metrics() gave NaN" in said


def test_a_tilde_means_home_in_every_path(cli, tmp_path, monkeypatch):
    home = tmp_path / "home"
    shutil.copytree(ROOT / "pomdp_planner_ros/problems/scenes", home)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    scene, once = "problem.scene=~/multi-drone.yaml", ("--episodes", 1, "--steps", 1)
    assert cli("solve", "truck-toy", "--out=~/toy.json")[0] == 0
    assert cli("explain", "~/toy.json", "--out=~/toy.txt")[0] == 0
    assert cli("evaluate", "truck-toy", "--solver=lao-star", "--policy=~/toy.json", *once)[0] == 0
    assert cli("evaluate", "multi-drone", "--set", scene, "--out=~/run.json", *once)[0] == 0
    assert (home / "run.json").exists() and list(tmp_path.iterdir()) == [home]


def test_inspect_counts_cells(cli):
    _, report, _ = cli("inspect", DEMO_MAP)
    with Image.open(DEMO_MAP.with_suffix(".png")) as image:
        black = image.histogram()[0]
    sizes = {"width": 400, "height": 240, "resolution": 0.05, "origin": [0, 0, 0]}
    assert report == {
        **sizes,
        "free": 96_000 - black,
        "occupied": black,
        "unknown": 0,
        "partial": 0,
    }


@pytest.mark.parametrize(
    "command, words",
    [
        ("demo --goal 3 9", "GOAL_IN_OBSTACLE"),
        ("demo --goal 99 -1e1", "GOAL_OFF_MAP"),
        ("demo --set problem.footprint=[.1,.1,.5]", "GOAL_UNREACHABLE"),
        ("demo --goal nan 1", "--goal"),
        ("demo --start 1 -inf 0", "--start"),
        ("demo --start 3 9 0", "INVALID_START"),
        ("demo --map nowhere.yaml", "nowhere.yaml"),
        ("demo --solver rop-ras", "did you mean 'rop-ras3'"),
        ("demo --set solver.etaa=1", "solver.etaa"),
        ("demo --set problem.start=[1,2]", "problem.start"),
        (f"demo --out {DEMO_MAP}", "cannot be written"),
        ("demo fly", "fly"),
        ("demo auv --goal 50 50", "--start and --goal"),
        ("demo auv --start 50 50 0 --goal 300 370", "shipping lane"),
        ("demo auv --solver pomcpow", "INCOMPATIBLE_SOLVER"),
        ("evaluate auv-coast --set problem.risk=1.5", "problem.risk"),
        ("evaluate auv-coast --solver cc-pomcp --set solver.known_prices=[1,2]", "known_prices"),
        ("evaluate maze", "unknown problem 'maze'"),
        ("evaluate tiger --set depth=3", "solver.KEY"),
        ("evaluate tiger --set solver.depth=[", "solver.depth"),
        ("evaluate tiger --set solver.eta=.nan", "solver.eta"),
        ("evaluate tiger --episodes 0", "--episodes"),
        ("evaluate tiger --time -1", "--time"),
        ("evaluate tiger --seed -1", "--seed"),
        ("evaluate tiger --out .", "cannot be written"),
        ("evaluate missing.py:Model", "missing.py"),
        ("evaluate no_such_module:Model", "no_such_module"),
        ("evaluate math:pi", "neither a Model nor a Task"),
        ("evaluate tiger --solver math:pi", "not a subclass of Planner"),
        (f"inspect {DEMO_MAP.with_suffix('.png')}", "YAML file"),
        ("inspect .", "directory"),
        ("evaluate tiger --solver pomcp,advt --set solver.eta=1", "solver.eta"),
        ("evaluate tiger --plot runs.bmp", ".png"),
        ("evaluate tiger --jobs 2 --cluster 127.0.0.1:1", "--jobs"),
        ("evaluate tiger --params nowhere.yaml", "nowhere.yaml"),
        ("solve truck-toy --solver pomhdp --solver lao-star", "one solver"),
        (
            "tune light-dark --solver reference-policy --set solver.heuristic=goal",
            "no setting left",
        ),
        ("tune tiger --range solver.etaa=[1,2]", "solver.etaa"),
        ("tune tiger --range solver.eta=[2,1]", "[low, high]"),
        ("tune tiger --range solver.eta=[0,1]", "above 0"),
        ("tune tiger --range solver.eta=[1,2] --set solver.eta=1", "both"),
        ("tune tiger --range problem.accuracy=[0.6,0.9]", "solver.KEY"),
        ("explain tiger --out tree.doc", ".dot"),
        ("explain light-dark --solver reference-policy", "no search tree"),
        ("explain tiger --decision 999 --simulations 9", "only 100"),
        ("explain nowhere.json", "nowhere.json"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(cli, command, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, report, errors = cli(*command.split())
    assert status == 2 and words in errors and errors.count("\n") == 1
    assert report["message"] in errors
    assert not list(tmp_path.iterdir())


def test_without_ros_the_demo_runs_in_one_process_and_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)  # as where it is not installed
    status, report, errors = cli("demo", "--simulations", 300, "--goal", 5, 5.6, "--out", tmp_path)
    assert (status, report["ros"], report["success"]) == (0, False, True)
    assert "in one process" in errors and "rclpy is not installed" in errors
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames > 20


def test_a_demo_that_misses_its_goal_has_status_1(cli, tmp_path):
    blind = ("--set", "problem.lidar_range=0.1", "--set", "problem.start_spread=[0.5,0]")
    status, report, _ = cli("demo", "--no-ros", "--simulations", 50, *blind, "--out", tmp_path)
    assert (status, report["success"]) == (1, False)
    assert (tmp_path / "run.png").exists()


@pytest.mark.parametrize(
    ("result", "collisions", "cause"),
    [("TIMED_OUT", 2, "TIMED_OUT"), ("SUCCEEDED", 2, "collided"), ("SUCCEEDED", 0, "missed")],
)
def test_a_failed_demo_names_its_cause(result, collisions, cause):
    assert cause in verdict({"success": False, "result": result, "collisions": collisions})
