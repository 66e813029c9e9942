import re

import pytest
from exact_tiger import belief_of
from support import ROOT, colours_in, named_error

from pomdp_planner_ros import Budget, Policy, make_planner, policy_graph, search_tree
from pomdp_planner_ros.problems.tiger import Tiger

LOOP = Policy("", ('say "$x$"', "go"), (0, 1), ({0: 0, 1: 1}, {5: 0}))


def test_a_tree_shows_the_decisions_own_figures():
    planner = make_planner("pomcp", Tiger())
    decision = planner.plan(belief_of(0.5), Budget(simulations=5000))
    lines = str(search_tree(planner, decision)).splitlines()
    listen = decision.candidates[0]
    assert lines[1] == f"  listen: value {listen.value:.4g}, {listen.visits:,} visits (chosen)"
    assert sum(line.startswith("    sees ") for line in lines) >= 2
    narrow = str(search_tree(planner, decision, depth=1, width=1)).splitlines()
    assert narrow[1:] == [lines[1], "  2 other actions"]
    planner.observe(decision.actions[0], None)
    with named_error("NO_BELIEF", "plan"):
        search_tree(planner, decision)


def test_a_policy_with_loops_is_finite_in_every_form(tmp_path):
    outline = policy_graph(LOOP)
    assert str(outline).splitlines() == [
        '[0] say "$x$"',
        '  sees 0 -> go to [0] say "$x$"',
        "  sees 1 -> [1] go",
        '    sees 5 -> go to [0] say "$x$"',
    ]
    for name in ("graph.dot", "graph.svg"):
        outline.save(tmp_path / name)
    dot = (tmp_path / "graph.dot").read_text()
    assert re.findall(r"(\d) -> (\d)", dot) == [("0", "0"), ("0", "1"), ("1", "0")]
    assert r"say \"$x$\"" in dot and "<svg" in (tmp_path / "graph.svg").read_text()
    assert str(policy_graph(LOOP, depth=1)).endswith("1 more")


@pytest.mark.parametrize("problem, solver", [("light-dark", "rop-ras3"), ("parking-2d", "advt")])
def test_the_command_draws_a_later_decision(cli, problem, solver, tmp_path):
    flags = ("--solver", solver, "--simulations", 500, "--decision", 2, "--set", "solver.threads=2")
    outs = ("--out", tmp_path / "tree.png", "--out", tmp_path / "tree.txt")
    status, report, _ = cli("explain", problem, *flags, *outs)
    assert status == 0 and report["text"].count("(chosen)") == 1
    assert (tmp_path / "tree.txt").read_text() == report["text"] + "\n"
    assert (159, 212, 243) in colours_in(tmp_path / "tree.png")


def test_a_stored_policy_reads_as_the_search_that_made_it(cli, tmp_path):
    cups = f"{ROOT}/examples/cups.py:Cups"
    cli("solve", cups, "--out", tmp_path / "cups.json")
    text = cli("explain", tmp_path / "cups.json")[1]["text"]
    assert text == cli("explain", cups, "--solver", "lazy-lao-star", "--time", 60)[1]["text"]
    assert text.startswith("[0] tilt-left-pair") and text.count("lift-") == 2
