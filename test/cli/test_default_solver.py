import pytest

QUICK = ["--episodes", 1, "--steps", 1, "--simulations", 10, "--jobs", 1]
PICKY_TASK = """
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.tasks.model_task import ModelTask

class Picky(ModelTask):
    default_solver, model_type = "pomcp", Tiger

    def __init__(self, settings, rng):
        super().__init__(Tiger(Tiger.settings_type()), rng)
"""


@pytest.fixture
def solver_with(cli, tmp_path):
    (tmp_path / "picky.py").write_text(PICKY_TASK)

    def solver(*flags):
        status, report, said = cli("evaluate", f"{tmp_path}/picky.py:Picky", *QUICK, *flags)
        assert status == 0, said
        return report["solver"]

    return solver


def test_a_task_picks_its_solver_unless_another_is_named_or_implied(solver_with):
    assert solver_with() == solver_with("--set", "solver.depth=3") == "pomcp"
    assert solver_with("--solver", "rop-ras3") == "rop-ras3"
    assert solver_with("--set", "solver.eta=0.5") == "rop-ras3"


def test_saved_results_keep_the_solver_that_they_were_begun_with(solver_with, tmp_path):
    out = ["--out", tmp_path / "results.json"]
    assert solver_with("--solver", "rop-ras3", *out) == solver_with(*out) == "rop-ras3"
    assert solver_with(*out, "--fresh") == solver_with(*out) == "pomcp"
