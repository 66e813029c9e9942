"""No hint changes a solver unseen, and one switch gives the paper's form."""

from types import MappingProxyType

import pytest

from pomdp_planner_ros import check_model
from pomdp_planner_ros.core.settings_in_force import SettingsInForce
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.solvers.tree_search.pomcp import Pomcp


class Hinted(Tiger):
    solver_hints = MappingProxyType({"pomcp": {"depth": 3, "backup": "bellman", "memory": 5}})
    paper_hints = MappingProxyType({"pomcp": {"depth": 7}})


class Published(Pomcp):
    _paper_settings = MappingProxyType({"backup": "monte-carlo", "reuse": False})


def test_the_report_tells_the_models_choices_from_the_users():
    in_force = SettingsInForce.of(Pomcp, Hinted(), {"memory": 9})
    assert str(in_force) == "memory=9; suggested by the problem: depth=3, backup=bellman"
    assert in_force.values["reuse"] is True


@pytest.mark.parametrize("switch", [True, "true", "True"])
def test_the_papers_form_overrides_hints_but_not_the_user(switch):
    settings = Published.check(Hinted(), {"paper": switch})
    assert (settings.backup, settings.reuse) == ("monte-carlo", False)
    assert (settings.depth, settings.memory) == (7, 5)
    own = Published.check(Hinted(), {"paper": switch, "reuse": True, "depth": 2})
    assert (own.reuse, own.depth) == (True, 2)
    assert Published.check(Hinted(), {"paper": False}).backup == "bellman"


def test_a_misspelt_constant_of_a_paper_is_found():
    class Misspelt(Tiger):
        paper_hints = MappingProxyType({"pomcp": {"dept": 7}})

    assert any("paper_hints['pomcp']" in finding for finding in check_model(Misspelt()))


def test_evaluate_reports_each_solvers_settings(cli):
    flags = ("--episodes", 1, "--steps", 1, "--simulations", 5, "--set", "solver.depth=4")
    _, alone, _ = cli("evaluate", "rocksample", "--solver", "pomcp", *flags)
    _, both, _ = cli("evaluate", "rocksample", "--solver", "pomcp,pomcpow", *flags)
    for report in (alone, both["runs"][0]):
        settings = report["solver_settings"]
        assert (settings["depth"], settings["exploration"]) == (4, 4.0)
        assert report["suggested_settings"] == ["exploration"]
    assert both["runs"][1]["suggested_settings"] == []
