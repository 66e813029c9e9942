import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

CALLEE = "from .kernel import kernel\n@kernel\ndef callee():\n    return {}\n"
CALLER = """
from ..core.kernel import kernel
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


def result_and_hits(install, **variables):
    environment = {**os.environ, "POMDP_PLANNER_CACHE": str(install.parent / "cache"), **variables}
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, cwd=install.parent, env=environment, text=True).split()


def test_editing_a_callee_in_another_file_recompiles_its_caller(install):
    assert result_and_hits(install) == ["1", "0"]
    assert result_and_hits(install) == ["1", "1"]
    (install / "core/probe.py").write_text(CALLEE.format(2))
    assert result_and_hits(install) == ["2", "0"]
    assert not list(install.rglob("*.nbi"))


def test_unusable_cache_folders_are_passed_over(install, tmp_path):
    blocked = str(install / "__init__.py")
    variables = {"POMDP_PLANNER_CACHE": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(tmp_path)}
    result_and_hits(install, **variables)
    assert result_and_hits(install, **variables) == ["1", "1"]
