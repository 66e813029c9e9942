import math

import numpy as np
import pytest
from small_models import VARIANTS, Guess, Peak, decide
from support import named_error

from pomdp_planner_ros import Box, Budget, Discrete, Hybrid, Model, Particles, make_planner


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_best_of_a_continuous_range_is_found(variant):
    _, decision = decide(variant, Peak([0.3, -0.8]), 30_000)
    assert decision.actions[0] == pytest.approx([0.3, -0.8], abs=0.2 if "pomc" in variant else 0.1)
    assert -0.05 < decision.value <= 0
    assert len(decision.candidates) <= 100
    assert [one.probability for one in decision.candidates if one.value == decision.value] == [1]


def test_local_refinement_beats_uniform_widening_in_eight_dimensions():
    def mean_value(solver):
        model = Peak(np.linspace(-0.7, 0.7, 8))
        return np.mean([decide(solver, model, 20_000, seed)[1].value for seed in range(5)])

    assert min(mean_value("advt"), mean_value("vomcpow")) > 0.4 * mean_value("pomcpow")


@pytest.mark.parametrize("variant", ["advt", "advt-r", "pomcpow", "vomcpow"])
@pytest.mark.parametrize(
    ("model", "best"),
    [
        (Peak([0.4], Hybrid(Box([-1], [1]), Discrete("a", "b", "c"))), [0.4, 2]),
        (Peak([0.4], wall=0.1), [0.1]),
        (Peak([0.4, 0], Box([-1, 2], [1, 2])), [0.4, 2]),
        (Peak([0.4], Box([2], [2])), [2]),
    ],
    ids=["hybrid", "illegal part", "fixed axis", "one point"],
)
def test_spaces_of_every_shape(variant, model, best):
    _, decision = decide(variant, model, 5000)
    assert decision.actions[0] == pytest.approx(best, abs=0.07)
    for (tried,) in (one.actions for one in decision.candidates):
        assert model.is_legal(None, tried)
        assert (model.actions.low <= tried).all() and (tried <= model.actions.high).all()


@pytest.mark.parametrize("variant", ["advt", "pomcpow-b", "vomcpow-b"])
@pytest.mark.parametrize("scale", [0.001, 1000])
def test_a_continuous_reading_is_bought_only_if_it_is_worth_its_price(variant, scale):
    _, cheap = decide(variant, Guess(0.1, scale=scale), 400_000)
    assert cheap.actions[0, 1] == 0
    assert cheap.value / scale == pytest.approx(-0.1 - 0.2, abs=0.25)
    _, dear = decide(variant, Guess(1.2, scale=scale), 100_000)
    assert dear.actions[0] == pytest.approx([0, 1], abs=0.25)
    assert dear.value / scale == pytest.approx(-1, abs=0.2)


def test_a_widened_branch_holds_the_posterior_of_its_observation():
    settings = {"observation_widening": 2, "observation_exponent": 0, "action_widening": 8}
    planner, _ = decide("pomcpow", Guess(price=-10.0), 60_000, action_exponent=0, **settings)
    tree = planner._tree
    branches = [node for node in range(tree.node_count()) if tree.particle_count[node] > 3000]
    assert len(branches) >= 3
    for node in branches:
        draws = [tree.particle_by_weight(node, share)[0] for share in np.arange(0.5, 2000) / 2000]
        expected = (0.8 * tree.observation(node)[0], math.sqrt(0.2))
        assert (np.mean(draws), np.std(draws)) == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize(("noise", "is_faint"), [(0.5, False), (50.0, True)])
def test_readings_that_say_nothing_share_one_branch_which_is_reused(noise, is_faint):
    planner, decision = decide("advt", Guess(-1.0, noise), 5000)
    assert (planner._tree.child_count[: planner._tree.used[1]].max() == 1) == is_faint
    planner.observe(decision.actions[0], np.array([0.123]))
    after = planner.plan(Particles([[0, 1]]), Budget(simulations=10))
    assert (after.statistics["reused_visits"] > 0) == is_faint


class Blind(Peak):
    log_likelihood = Model.log_likelihood


@pytest.mark.parametrize(
    ("solver", "settings"), [("pomcpow", {}), ("advt", {"observations": "widening"})]
)
def test_widening_without_a_likelihood_is_refused(solver, settings):
    with named_error("INCOMPATIBLE_SOLVER", "log_likelihood", "Blind"):
        make_planner(solver, Blind([0]), settings)
