import numpy as np
import pytest
from exact_tables import TIGER, dense, optimal_q, random_text
from hypothesis import given, settings
from hypothesis import strategies as st
from support import named_error, step_of

from pomdp_planner_ros import (
    Budget,
    ExactFilter,
    ParticleFilter,
    Particles,
    Rng,
    load_pomdp,
    make_planner,
)

TRAP = """
discount: 0.5 values: reward states: here there gone actions: go observations: near far
start: here T: go 0 .5 .5  0 1 0  0 0 1 O: go 1 0  0 1  0 1 R: go : there : * : * 1
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "model.pomdp"

    def write_and_load(text, horizon=None):
        path.write_text(text)
        return load_pomdp(path, horizon)

    return write_and_load


def first_decision(solver, model, simulations, **settings):
    planner = make_planner(solver, model, settings, Rng(0))
    return planner.plan(ExactFilter(model).belief, Budget(simulations=simulations))


@pytest.mark.parametrize(
    ("solver", "chosen"),
    [("pomcp", {}), ("pomcp", {"leaf_values": False}), ("pomcpow", {}), ("advt", {})],
)
@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([0.9, 1.0]), st.sampled_from([0.001, 1000]))
def test_values_to_a_horizon_are_the_exact_ones(load, solver, chosen, seed, discount, scale):
    model = load(random_text(seed, discount=discount, scale=scale), horizon=3)
    exact = optimal_q(model.tables, model.tables.start, 3) / scale
    decision = first_decision(solver, model, 100_000, **chosen)
    assert decision.value / scale == pytest.approx(exact.max(), abs=0.03)
    assert exact[int(decision.actions[0, 0])] > exact.max() - 0.03


@pytest.mark.parametrize(("left", "best"), [(0.5, 0), (0.85, 0), (0.995, 2), (0.005, 1)])
def test_endless_tiger_gets_the_optimal_action_at_default_settings(load, left, best):
    belief = Particles([[0, 0], [1, 0]], [left, 1 - left])
    decision = make_planner("pomcp", load(TIGER)).plan(belief, Budget(simulations=100_000))
    assert decision.actions.tolist() == [[best]]


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.5, 0.999]))
def test_leaf_values_solve_the_fully_observed_problem(load, seed, discount):
    model = load(random_text(seed, states=5, discount=discount))
    values = np.array([model.leaf_value([state, 0]) for state in range(5)])
    improved = (model.tables.rewards + discount * dense(model.tables)[0] @ values).max(axis=0)
    assert improved == pytest.approx(values, abs=1e-7)


def test_steps_follow_the_tables(load):
    model, rng = load(random_text(3, states=4, observations=3)), Rng(0)
    step, counts = step_of(model), np.zeros((4, 3))
    for _ in range(5000):
        after, seen, reward, _ = step([2, 0], [1], rng)
        counts[int(after[0]), int(seen[0])] += 1
    transitions, emissions = dense(model.tables)
    assert counts / 5000 == pytest.approx(transitions[1, 2, :, None] * emissions[1], abs=0.025)
    assert reward == model.tables.rewards[1, 2]
    for state, seen in np.ndindex(4, 3):
        likelihood = np.exp(model.log_likelihood([1], [state, 0], [seen]))
        assert likelihood == pytest.approx(emissions[1, state, seen])


@given(st.integers(0, 1000), st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1)), max_size=6))
def test_the_exact_belief_is_bayes_rule(load, seed, history):
    model = load(random_text(seed, states=4))
    tracker, joint = ExactFilter(model), model.tables.start
    transitions, emissions = dense(model.tables)
    for action, seen in history:
        tracker.update([action], [seen])
        joint = joint @ transitions[action] * emissions[action, :, seen]
    assert tracker.chances == pytest.approx(joint / joint.sum())


def test_a_state_that_stays_and_pays_nothing_ends_the_run(load):
    model = load(TRAP)
    assert model.terminal.tolist() == [False, False, True]
    assert first_decision("pomcp", model, 100).value == pytest.approx(0.5)
    tracker = ExactFilter(model)
    assert not tracker.update([0], [1]).collapsed
    assert tracker.belief.states.tolist() == [[1, 0]]
    surprise = tracker.update([0], [0])
    assert surprise.collapsed and surprise.recovered and tracker.chances.tolist() == [1, 0, 0]


def test_what_is_no_index_is_refused(load):
    model = load(TIGER)
    for action, seen in (([3], [0]), ([0], [0.5]), ([0], [-1]), ([0], [0, 0])):
        with named_error("MODEL_ERROR", "index"):
            ExactFilter(model).update(action, seen)
    with named_error("MODEL_ERROR", "index below 3"):
        ParticleFilter(model).update([3], [0])
    for solver in ("pomcp", "most-likely-state"):
        for state in ([2, 0], [-1, 0], [0.5, 0], [0, 7]):
            with named_error("NO_BELIEF", "index below 2"):
                planner = make_planner(solver, model, {"leaf_values": False})
                planner.plan(Particles([state]), Budget(simulations=1))
