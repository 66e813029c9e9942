import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

CALLEE = "from ..jit.kernel import kernel\n@kernel\ndef callee():\n    return {}\n"
CALLER = """
from ..jit.kernel import kernel
from ..core.probe import callee
@kernel
def caller():
    return callee()
"""
PROGRAM = """
from pomdp_planner_ros.geometry.probe import caller
print(caller(), sum(caller.stats.cache_hits.values()))
"""


@pytest.fixture
def install(tmp_path):
    package = shutil.copytree(ROOT / "pomdp_planner_ros", tmp_path / "pomdp_planner_ros")
    (package / "core/probe.py").write_text(CALLEE.format(1))
    (package / "geometry/probe.py").write_text(CALLER)
    return package


def result_and_hits(install, program=PROGRAM, **variables):
    environment = {**os.environ, "POMDP_PLANNER_CACHE": str(install.parent / "cache"), **variables}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(command, cwd=install.parent, env=environment, text=True).split()


def test_editing_a_callee_in_another_file_recompiles_its_caller(install):
    assert result_and_hits(install) == ["1", "0"]
    assert result_and_hits(install) == ["1", "1"]
    (install / "core/probe.py").write_text(CALLEE.format(2))
    assert result_and_hits(install) == ["2", "0"]
    assert not list(install.rglob("*.nbi"))


@pytest.mark.parametrize(
    "edited, stale",
    [
        (
            "jit/record_types.py",
            {"solvers.tree_search.pomcp", "robots.auv.task", "robots.panda.task"},
        ),
        ("robots/auv/planning/chart.py", {"robots.auv.task"}),
        ("robots/auv/simulation/body.py", set()),
    ],
)
def test_an_edit_outdates_only_what_could_have_compiled_it_in(install, edited, stale):
    modules = ["solvers.tree_search.pomcp", "robots.auv.task", "robots.panda.task"]
    program = (
        "from pomdp_planner_ros.jit.kernel_cache import source_digest\n"
        f"for module in {modules}: print(source_digest('pomdp_planner_ros.' + module))"
    )
    before = result_and_hits(install, program)
    (install / edited).write_text((install / edited).read_text() + "# edited\n")
    assert {
        one.partition("-")[0] for one in set(before) - set(result_and_hits(install, program))
    } == stale


def test_unusable_cache_folders_are_passed_over(install, tmp_path):
    blocked = str(install / "__init__.py")
    variables = {"POMDP_PLANNER_CACHE": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(tmp_path)}
    result_and_hits(install, **variables)
    assert result_and_hits(install, **variables) == ["1", "1"]
