"""What users stored with the release opens, whole. `record.py` wrote these files with it."""

import json
import shutil

import pytest
from surface import CHECKOUT, STORED

from pomdp_planner_ros import load_policy, save_policy

BRIEF = ("--steps", 6, "--simulations", 50)
NAVIGATION = ("navigation", "--set", "problem.map=room.yaml")
SMALL_BOX = ("contact-localization", "--set", "problem.uncertainty=[0.004,0.004,0.004]")


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def runs_in(path):
    with open(path) as file:
        content = json.load(file)
    return content.get("runs", [content])


@pytest.mark.parametrize(
    "name, words",
    [
        ("tiger", ("tiger", "--solver", "pomcp")),
        ("compared", ("light-dark", "--solver", "rop-ras3,pomcp")),
        ("navigation", NAVIGATION),
    ],
)
def test_results_are_read_back_and_none_is_run_again(cli, name, words):
    before = runs_in(file := f"{name}-results.json")
    status, report, _ = cli("evaluate", *words, *BRIEF, "--episodes", 2, "--out", file)
    assert (status, report["resumed"]) == (0, 2 * len(before))
    for stored, told, kept in zip(before, report.get("runs", [report]), runs_in(file), strict=True):
        assert told["discounted_return"] == stored["discounted_return"]
        assert kept["records"] == stored["records"]


def test_episodes_of_a_problem_that_has_changed_are_kept_and_never_added_to(cli):
    (run,) = runs_in(file := "navigation-results.json")
    words = ("evaluate", *NAVIGATION, *BRIEF, "--episodes", 3, "--out", file)
    status, report, _ = cli(*words)
    assert status == 2 and "revision 1 of navigation" in report["message"]
    assert runs_in(file)[0]["records"] == run["records"] and runs_in(file)[0]["revision"] == 1
    assert cli(*words, "--fresh")[0] == 0 and runs_in(file)[0]["revision"] > 1
    assert cli(*words, "--episodes", 4)[1]["resumed"] == 3


def test_results_and_their_journal_are_extended(cli):
    (run,) = runs_in(file := "tiger-results.json")
    third = run["records"][0] | {"number": 2}
    with open(f"{file}.journal", "w") as journal:
        print(
            json.dumps({"version": 1, "identity": run["identity"], "records": [third]}),
            file=journal,
        )
    words = ("evaluate", "tiger", "--solver", "pomcp", *BRIEF, "--episodes", 4, "--out", file)
    assert cli(*words)[1]["resumed"] == 3
    assert runs_in(file)[0]["records"][:3] == [*run["records"], third]


@pytest.mark.parametrize("name, problem", [("cups", ("cups.py:Cups",)), ("contact", SMALL_BOX)])
def test_a_policy_is_followed_to_the_goal_and_is_saved_as_it_was(cli, name, problem):
    file = f"{name}-policy.json"
    following = ("--solver", "lao-star", "--policy", file, "--simulations", 1)
    report = cli("evaluate", *problem, *following, "--episodes", 4)[1]
    assert (report["success_rate"], report["simulations_per_second"]) == (1, 0)
    save_policy(load_policy(file), "again.json")
    assert runs_in("again.json") == runs_in(file)


@pytest.mark.parametrize("name", ["pedestrian", "sphere-search", "multi-drone", "random-3d"])
def test_a_scene_is_run(cli, name):
    words = ("--set", f"problem.scene={name}-scene.yaml", "--episodes", 1, "--steps", 2)
    assert cli("evaluate", name, *words, "--simulations", 5)[1]["steps"]["mean"] == 2


@pytest.mark.parametrize(
    "file, problem, kept",
    [
        ("tuned.yaml", "tiger", {"depth": 3, "exploration": 20.15, "reuse": False}),
        ("navigate.yaml", "navigation", {"start": [1.5, 2.0, 0.0]}),
        ("demo-parameters.yaml", "navigation", {"goal": [2.8, 2.5], "twist_seconds": 0.5}),
        ("stretch.yaml", "navigation", {"acceleration": [2.5, 3.2]}),
    ],
)
def test_a_parameter_file_gives_its_settings(cli, file, problem, kept):
    own_map = ("--set", "problem.map=room.yaml") * (file == "stretch.yaml")
    words = ("--params", file, *own_map, "--episodes", 1, "--steps", 2, "--simulations", 5)
    assert cli("evaluate", problem, *words, "--out", "new.json")[0] == 0
    experiment = runs_in("new.json")[0]["experiment"]
    assert kept.items() <= (experiment["problem_settings"] | experiment["solver_settings"]).items()


@pytest.mark.parametrize(
    "problem, key, file",
    [
        ("navigation", "map", "maps/corridor.yaml"),
        ("pedestrian", "scene", "scenes/pedestrian.yaml"),
    ],
)
def test_a_setting_may_name_our_data_where_the_release_kept_it(cli, problem, key, file):
    former = f"problem.{key}={CHECKOUT}/pomdp_planner_ros/{file}"
    brief = ("--episodes", 1, "--steps", 1, "--simulations", 5)
    assert cli("evaluate", problem, "--set", former, *brief)[0] == 0
