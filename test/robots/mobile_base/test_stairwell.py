import pytest

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment


def episodes(solver, scene, count):
    runner = EpisodeRunner(Experiment("stairwell", solver, Budget(None, 500), {"scene": scene}))
    return list(map(runner.run, range(count)))


@pytest.mark.parametrize("scene", ["atrium", "corridor"])
def test_planning_over_the_belief_gets_past_the_stairs_where_the_likeliest_guess_does_not(scene):
    careful, sure = episodes("rop-ras3", scene, 8), episodes("most-likely-state", scene, 8)
    assert sum(one.success for one in careful) >= 7 > sum(one.success for one in sure)
