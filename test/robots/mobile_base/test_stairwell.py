import pytest

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.robots.mobile_base.stairwell import StairwellSettings


def successes(solver, count, **settings):
    experiment = Experiment("stairwell", solver, Budget(None, 300), {"particles": 500} | settings)
    return [episode.success for episode in map(EpisodeRunner(experiment).run, range(count))]


@pytest.mark.parametrize("scene", ["atrium", "corridor"])
@pytest.mark.parametrize("solver", ["rop-ras3", "reference-policy"])
def test_the_lookalikes_route_gets_past_the_stairs_with_or_without_a_search(solver, scene):
    assert all(successes(solver, 4, scene=scene))


@pytest.mark.parametrize("scene", ["atrium", "corridor"])
def test_the_likeliest_guess_fails_only_for_want_of_that_route(scene):
    starts = StairwellSettings(scene=scene).start
    for start in (starts[:3], starts[3:]):
        assert all(successes("most-likely-state", 1, scene=scene, start=start))
    assert not all(successes("most-likely-state", 3, scene=scene))
