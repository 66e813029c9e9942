import math
import os
import platform
import re
import runpy
import subprocess
import sys

import pytest
from support import PAGES, ROOT

import pomdp_planner_ros


def test_the_settings_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools/write_settings_page.py"))
    assert tool["PAGE"].read_text() == tool["page"](), "run tools/write_settings_page.py"


def test_the_example_listens_and_then_opens_the_safe_door():
    said = subprocess.check_output([sys.executable, ROOT / "examples/tiger.py"], text=True).split()
    assert len(said) >= 3 and said == ["listen"] * (len(said) - 1) + ["open-right"]


def test_the_example_navigates_from_a_simulator_of_its_own(capsys):
    names = runpy.run_path(str(ROOT / "examples/own_simulator.py"))
    assert capsys.readouterr().out.startswith("SUCCEEDED")
    assert math.dist(names["robot"].pose[:2], names["GOAL"]) < 0.35


def test_the_example_task_is_evaluated_in_its_own_world(cli):
    task = f"{ROOT}/examples/approach.py:Approach"
    report = cli("evaluate", task, "--solver", "pomcp", "--episodes", 20, "--simulations", 300)[1]
    assert report["success_rate"] >= 0.9
    assert report["metrics"]["distance"]["mean"] == pytest.approx(0.58, abs=0.03)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in titles]


def test_every_public_name_exists_and_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for name in pomdp_planner_ros.__all__:
        assert getattr(pomdp_planner_ros, name) is not None
        assert f"`{name}" in manual


def test_pip_and_ros_name_the_same_release():
    assert f"<version>{pomdp_planner_ros.__version__}<" in (ROOT / "package.xml").read_text()


def test_help_does_not_load_the_compiler():
    command = [sys.executable, "-X", "importtime", ROOT / "scripts/pomdp-planner", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "evaluate" in done.stdout and "argparse" in done.stderr and "numba" not in done.stderr


def remedy(python, **variables):
    command = ["sh", ROOT / "tools/check_prerequisites.sh", python]
    environment = {**os.environ, "POMDP_PLANNER_NO_ROS": "", **variables}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stderr.count("\n") == done.returncode
    return done.stderr


def test_an_unusable_python_gets_a_one_line_remedy():
    assert "Python 3.10 to 3.13" in remedy("no-such-python")


def test_a_missing_compiler_gets_a_one_line_remedy_where_one_is_needed():
    needed = (sys.platform, platform.machine()) == ("linux", "x86_64")
    assert ("build-essential" in remedy(sys.executable, CXX="no-such-compiler")) == needed
    assert remedy(sys.executable, CXX="no-such-compiler", POMDP_PLANNER_NO_ROS="1") == ""
