import pytest
from support import colours_in, run_cli


@pytest.mark.parametrize(
    ("scenario", "most_error", "colour"),
    [
        ("pedestrian", 0.15, (213, 94, 0)),
        ("arm", 0.08, (204, 121, 167)),
        ("stairwell", 0.35, (204, 121, 167)),
    ],
)
def test_the_demo_reaches_its_goal_over_ros_and_draws_the_run(
    scenario, most_error, colour, tmp_path
):
    status, report, _ = run_cli("demo", scenario, "--simulations", 300, "--out", tmp_path)
    assert (status, report["ros"], report["collisions"]) == (0, True, 0), report
    assert report["goal_error"] <= most_error
    assert {(0, 114, 178), colour} <= colours_in(report["picture"])
