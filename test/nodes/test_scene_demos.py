import pytest
from support import colours_in, run_cli

SCENES = pytest.mark.parametrize(
    ("scenario", "most_error", "colour"),
    [
        ("pedestrian", 0.15, (213, 94, 0)),
        ("arm", 0.08, (204, 121, 167)),
        ("clutter", 0.35, (213, 94, 0)),
        ("crowd", 0.35, (86, 180, 233)),
        ("docking", 0.05, (204, 121, 167)),
        ("stairwell", 0.35, (204, 121, 167)),
    ],
)
# A few runs in a hundred end so, and timing makes no run over ROS repeatable.
BAD_LUCK = {"TIMED_OUT", "NO_PROGRESS", "BELIEF_LOST"}


@SCENES
def test_over_ros_the_demo_runs_to_its_end_and_tells_the_truth(
    scenario, most_error, colour, tmp_path
):
    status, report, _ = run_cli("demo", scenario, "--simulations", 100, "--out", tmp_path)
    assert report["ros"] and report["result"] in {"SUCCEEDED", *BAD_LUCK}, report
    assert report["decisions"] >= 2 and status == (not report["success"])
    if report["result"] == "SUCCEEDED":
        assert report["goal_error"] <= 2 * most_error
    assert not (report["success"] and report["collisions"])
    assert {(0, 114, 178), colour} <= colours_in(report["picture"])


@SCENES
def test_a_seeded_run_of_the_demo_reaches_its_goal(scenario, most_error, colour, cli, tmp_path):
    status, report, _ = cli("demo", scenario, "--no-ros", "--simulations", 300, "--out", tmp_path)
    assert (status, report["collisions"]) == (0, 0), report
    assert report["goal_error"] <= most_error
    assert {(0, 114, 178), colour} <= colours_in(report["picture"])
