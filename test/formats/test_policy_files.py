import json
import os

import pytest
from exact_tables import TIGER
from support import ROOT, named_error

from pomdp_planner_ros import Budget, Particles, load_policy, make_planner, save_policy
from pomdp_planner_ros.formats.policy_file import _checksum
from pomdp_planner_ros.robots.truck.planning.toy import TruckToy

STORED = ROOT / "test/release/stored/truck-toy-policy.json"


@pytest.fixture
def saved(tmp_path):
    save_policy(make_planner("lao-star", TruckToy()).solve().policy, tmp_path / "policy.json")
    return tmp_path / "policy.json"


def test_a_policy_comes_back_whole_also_after_reformatting(saved):
    policy = make_planner("lao-star", TruckToy()).solve().policy
    assert load_policy(saved) == policy
    saved.write_text(json.dumps(json.loads(saved.read_text()), indent=3), encoding="utf-16")
    assert load_policy(saved) == policy


def test_a_file_of_version_1_is_followed_until_the_run_leaves_it():
    planner, budget = make_planner("lao-star", TruckToy()), Budget(simulations=100)
    planner.follow(load_policy(STORED))
    first = planner.plan(TruckToy().initial_belief().particles(), budget)
    assert first.actions.tolist() == [[0]] and first.simulations == 0
    planner.observe(first.actions[0], [6.0])  # the pick failed, which the model rules out
    replanned = planner.plan(Particles([[12]]), budget)
    assert replanned.actions.tolist() == [[1]] and replanned.simulations > 0


def test_a_policy_is_not_followed_from_another_start():
    planner = make_planner("lao-star", TruckToy())
    planner.follow(load_policy(STORED))
    assert planner.plan(Particles([[4]]), Budget(simulations=100)).actions.tolist() == [[2]]


def resealed(content, nodes):
    body = {key: content[key] for key in ("fingerprint", "actions")} | {"nodes": nodes}
    return content | body | {"checksum": _checksum(body)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda content: json.dumps(content)[:-20], "cut short"),
        (lambda content: "[" * 100_000, "not a policy"),
        (lambda content: [content], "not a policy"),
        (lambda content: content | {"format": "pomdp-planner-results"}, "not a policy"),
        (lambda content: content | {"version": 2}, "version 2"),
        (lambda content: content | {"nodes": [[2, []]]}, "checksum"),
        (lambda content: resealed(content, [[3, []]]), "no action 3"),
        (lambda content: resealed(content, [[0, [[4, -1]]]]), "no node -1"),
        (lambda content: resealed(content, 7), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_with_the_reason(saved, change, words):
    changed = change(json.loads(saved.read_text()))
    saved.write_text(changed if isinstance(changed, str) else json.dumps(changed))
    with named_error("INVALID_FILE", str(saved), words):
        load_policy(saved)


def test_a_failed_write_leaves_the_old_file_and_no_draft(saved, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    before, policy = saved.read_text(), load_policy(saved)
    monkeypatch.setattr(os, "fsync", full_disk)
    with named_error("INVALID_FILE", "No space"):
        save_policy(policy, saved)
    assert saved.read_text() == before and list(saved.parent.iterdir()) == [saved]


def test_what_solve_saves_evaluate_follows_on_that_instance_alone(cli, tmp_path):
    path, problem = tmp_path / "new/policy.json", ("indoor-start", "--set", "problem.hypotheses=5")
    status, solved, _ = cli("solve", *problem, "--seed", 3, "--out", path)
    assert status == 0 and solved["converged"] and solved["model_queries"] > 0
    flags = ("evaluate", *problem, "--policy", path, "--episodes", 12)
    _, report, _ = cli(*flags, "--solver", "lao-star", "--seed", 3)
    assert report["success_rate"] == 1 and report["simulations_per_second"] == 0
    cost = report["total_return"]
    assert -cost["mean"] == pytest.approx(solved["expected_cost"], abs=1.5 * cost["ci95"])
    status, refusal, _ = cli(*flags, "--solver", "lao-star", "--seed", 4)
    assert status == 2 and f"{path}: the policy was made for another" in refusal["message"]
    assert cli(*flags, "--solver", "pomcp", "--seed", 3)[1]["error"] == "INCOMPATIBLE_SOLVER"


def test_a_files_policy_fits_its_tables_whatever_its_name(cli, tmp_path):
    first, second, policy = tmp_path / "a.pomdp", tmp_path / "b.pomdp", tmp_path / "policy"
    first.write_text(TIGER)
    assert cli("solve", first, "--out", policy)[1]["value"] == pytest.approx(19.371, abs=0.001)
    for text, status in ((TIGER, 0), (TIGER.replace("0.95", "0.9"), 2)):
        second.write_text(text)
        flags = ("--solver", "lao-star", "--policy", policy, "--episodes", 1)
        assert cli("evaluate", second, *flags)[0] == status


def test_solve_says_when_it_is_cut_short_or_there_is_no_policy(cli, tmp_path):
    status, report, _ = cli("solve", "indoor-start", "--simulations", 500)
    assert (status, report["converged"], report["expected_cost"]) == (0, False, None)
    problem, path = f"{ROOT}/examples/cups.py:Cups", tmp_path / "policy"
    assert cli("solve", problem)[1]["expected_cost"] == pytest.approx(2.5)
    (tmp_path / "doomed.py").write_text(
        "from pomdp_planner_ros.robots.truck.planning.toy import *\n"
        "class Doomed(TruckToy):\n"
        "    def initial_belief(self): return Belief.of([1, 12])\n"
    )
    status, report, _ = cli("solve", f"{tmp_path}/doomed.py:Doomed", "--out", path)
    assert (status, report["converged"], report["expected_cost"]) == (1, True, None)
    assert not path.exists()
    for words in (("tiger",), ("truck-toy", "--solver", "pomcp")):
        assert cli("solve", *words)[1]["error"] == "INCOMPATIBLE_SOLVER"
