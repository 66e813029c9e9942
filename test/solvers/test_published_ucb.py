"""What `solver.paper` changes in POMCP, POMCPOW, VOMCPOW and ADVT."""

import numpy as np
import pytest
from small_models import Peak, decide

from pomdp_planner_ros import Box
from pomdp_planner_ros.problems.rocksample import RockSample
from pomdp_planner_ros.problems.sensor_placement import SensorPlacement, SensorPlacementSettings
from pomdp_planner_ros.problems.vdp_tag import VdpTag
from pomdp_planner_ros.solvers.catalog import find_solver


class Guided(Peak):
    def rollout_action(self, state, rng, action):
        action[:] = self.peak


class Gamble(Peak):
    def step(self, state, action, rng, next_state, observation):
        return rng.normal(0.0, 1.0), True


@pytest.mark.parametrize("solver", ["advt", "pomcpow", "vomcpow"])
def test_only_our_form_starts_from_the_rollout_policy(solver):
    ours, published = (decide(solver, Guided([0.3]), 1, paper=one)[1] for one in (False, True))
    assert ours.actions[0, 0] == 0.3 != published.actions[0, 0]


def test_the_papers_form_takes_the_highest_mean_however_few_its_visits():
    for seed in range(5):
        _, decision = decide("advt", Gamble([0.0]), 60, seed, paper=True, exploration=0.1)
        assert decision.value == max(one.value for one in decision.candidates)


@pytest.mark.parametrize("cells", ["voronoi", "rectangles"])
def test_the_papers_cells_are_measured_in_the_actions_own_units(cells):
    def diameters(paper):
        """Cuts across a very short axis make cells smaller only if it is scaled."""
        model = Peak([0.0, 0.0], Box([-1.0, -1e-3], [1.0, 1e-3]))
        planner, _ = decide("advt", model, 3000, paper=paper, cells=cells, exploration=100.0)
        tree, root = planner.last_tree()
        sizes = planner._chooser.ranking.size[tree.edges_of(root)]
        return sizes[sizes > 0]

    published, ours = diameters(True), diameters(False)
    assert published.sum() < 2.0 and ours.sum() > 5.0  # intervals of a line, or patches of a square
    assert np.all(published <= 1.0)


def test_the_papers_form_has_the_authors_constants_and_none_of_our_hints():
    advt = find_solver("advt")
    tag = advt.check(VdpTag(), {"paper": True})
    assert (tag.observations, tag.backup, tag.exploration) == ("bins", "bellman", 156.6)
    assert advt.check(VdpTag()).observations == "widening"
    arm = advt.check(SensorPlacement(SensorPlacementSettings(joints=12)), {"paper": True})
    assert (arm.lipschitz, arm.refinement, arm.backup) == (1.0, 14.0, "monte-carlo")
    assert (arm.exploration, arm.boundary_points) == (10.0, 6)
    rival = find_solver("vomcpow").check(SensorPlacement(), {"paper": True})
    assert not rival.reuse and find_solver("vomcpow").check(SensorPlacement()).reuse
    assert not find_solver("pomcp").check(RockSample(), {"paper": True}).leaf_values
