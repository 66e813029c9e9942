"""The manual's examples, with small budgets. Those in ../nodes run its demos and launch files."""

import re
import shlex
import shutil

import pytest
from charts import chart_settings
from exact_tables import TIGER
from support import PAGES, ROOT, shared_file

from pomdp_planner_ros import load_map
from pomdp_planner_ros.cli.arguments import make_parser
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.geometry.distance_field import DistanceField

EPISODE = ["--episodes", 1, "--steps", 2, "--simulations", 30, "--jobs", 1]
SMALL = {
    "evaluate": EPISODE,
    "tune": [*EPISODE, "--trials", 2],
    "solve": ["--simulations", 60],
    "explain": ["--simulations", 100],
}
RUN_ELSEWHERE = ("demo", "doctor", "--cluster")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page, program):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith(f"{program} ")
    ]


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(DEMO_MAP, "building.yaml")
    shutil.copy(DEMO_MAP.with_suffix(".png"), ".")
    for name in ("Tiger.pomdp", "Hallway.pomdp"):
        (tmp_path / name).write_text(TIGER)
    field = DistanceField(load_map(DEMO_MAP))
    ranges = " ".join(
        str(field.cast_ray(1.5, 2.0, (beam - 90) / 57.3, 20.0)) for beam in range(180)
    )
    (tmp_path / "run.clf").write_text(f"FLASER 180 {ranges} 0 0 0 0 0 0 1 host 1\n")
    chart_settings(tmp_path)
    points = '<wpt lat="48.1003" lon="-4.5993"/><wpt lat="48.1015" lon="-4.5988"/>'
    (tmp_path / "survey.gpx").write_text(f"<gpx>{points}</gpx>")


@pytest.mark.parametrize(
    "page", [one for one in PAGES if commands(one, "pomdp-planner")], ids=lambda one: one.name
)
def test_commands_run(page, cli, users_folder):
    for words in commands(page, "pomdp-planner"):
        assert make_parser().parse_args(words).command == words[0]
        if not set(words) & set(RUN_ELSEWHERE):
            status, report, said = cli(*words, *SMALL.get(words[0], []))
            # So short a search may find no policy.
            is_cut_short = words[0] == "solve" and status == 1 and report["converged"] is False
            assert status == 0 or is_cut_short, (words, said)


def test_launch_files_and_make_targets_exist():
    for page in PAGES:
        for words in commands(page, "ros2 launch"):
            assert (ROOT / "launch" / words[2]).is_file()
        for target in re.findall(r"\bmake ([a-z-]+)(?:`|$| +#)", page.read_text(), re.MULTILINE):
            assert re.search(rf"^\.PHONY:.* {target}\b", (ROOT / "Makefile").read_text(), re.M)


@pytest.mark.parametrize(
    "page", [one for one in PAGES if blocks(one, "python")], ids=lambda one: one.name
)
def test_code_runs_or_is_an_example_that_other_tests_run(page, users_folder, capsys):
    examples = "".join(path.read_text() for path in (ROOT / "examples").glob("*.py"))
    for code in blocks(page, "python"):
        if "panda.urdf" in code:
            shutil.copy(shared_file("panda/panda_spherized.urdf"), "panda.urdf")
            shutil.copy(shared_file("panda/panda.srdf"), ".")
        if code not in examples:
            exec(code, names := {})
            assert len(names.get("path", ())) > 1 or "(chosen)" in capsys.readouterr().out
