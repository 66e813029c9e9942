"""Programs that were written against the release keep working."""

import pytest
import surface
from surface import STORED, accepts, broken, offered

from pomdp_planner_ros.formats.nav2_map import DEMO_MAP


@pytest.mark.parametrize(
    "now, then, fits",
    [
        ("a, b=, c=, *, d=", "a, b", True),
        ("a, b=", "a, *, b=", True),
        ("b, a", "a, b", False),
        ("a, b", "a", False),
        ("a", "a=", False),
        ("a, *, b=", "a, b=", False),
        ("a", "a, *, b=", False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(now, then, fits):
    assert accepts(now, then) == fits


def test_public_names_keep_their_members_and_arguments():
    assert broken(surface.public_names(), offered("names")) == {}


@pytest.mark.parametrize("module", surface.MODULES)
def test_modules_that_the_manual_named_keep_theirs(module):
    assert broken(surface.names_in(module), offered("modules")[module]) == {}


def test_the_maps_that_launch_files_find_beside_the_demo_map_are_there():
    assert all(DEMO_MAP.with_stem(stem).is_file() for stem in ("office", "atrium", "atrium-stairs"))


def test_commands_keep_their_flags():
    assert offered("flags").items() <= surface.flags().items()


@pytest.mark.parametrize("name", surface.COMMANDS)
def test_commands_keep_their_json_keys(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(offered("json")[name]) <= set(surface.keys_of(cli(*surface.COMMANDS[name])[1]))


def test_the_demo_keeps_its_json_keys(cli, tmp_path):
    brief = ("--goal", 1.8, 2.0, "--simulations", 50, "--no-ros", "--out", tmp_path)
    assert set(offered("json")["demo"]) <= set(cli("demo", *brief)[1])


def test_every_solver_still_fits_its_problems(cli):
    assert set(offered("pairs")) <= {" ".join(pair) for pair in cli("list")[1]["pairs"]}


def test_settings_keep_their_names_and_defaults():
    now = surface.settings()
    for title, defaults in offered("settings").items():
        if title == "planner_node":  # unset, it sends Twist unless no driver would hear that
            defaults["stamped_cmd_vel"] = "unset"
        assert defaults.items() <= now[title].items(), title


def test_messages_and_actions_keep_every_field():
    assert offered("interfaces").items() <= surface.interfaces().items()


def test_launch_files_keep_their_arguments():
    pytest.importorskip("launch_ros")
    now = surface.launch_arguments()
    assert all(set(names) <= set(now[file]) for file, names in offered("launch").items())


def test_a_goal_model_of_the_release_is_solved(cli):
    assert cli("solve", f"{STORED}/cups.py:Cups")[1]["expected_cost"] == pytest.approx(2.5)
