import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import named_error

from pomdp_planner_ros import Discrete, Model, ParticleFilter, Particles, Rng
from pomdp_planner_ros.core.particles import systematic_indices
from pomdp_planner_ros.problems.light_dark import LightDark
from pomdp_planner_ros.problems.tiger import LISTEN, Tiger, TigerSettings


class Tables(Model):
    """A random POMDP with 4 states, 2 actions and 3 observations."""

    actions = Discrete("a", "b")
    state_size = observation_size = 1

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.moves = random.dirichlet(np.ones(4), (2, 4))
        self.sights = random.dirichlet(np.full(3, 3.0), 4)
        self.move_sums, self.sight_sums = self.moves.cumsum(-1), self.sights.cumsum(-1)

    def initial_state(self, rng, state):
        state[0] = rng.integers(4)

    def step(self, state, action, rng, next_state, observation):
        next_state[0] = rng.choose(self.move_sums[int(action[0]), int(state[0])])
        observation[0] = rng.choose(self.sight_sums[int(next_state[0])])
        return 0.0, False


class WeighedTables(Tables):
    def log_likelihood(self, action, next_state, observation):
        return math.log(self.sights[int(next_state[0]), int(observation[0])])


@pytest.mark.parametrize("kind", [Tables, WeighedTables])
@given(st.integers(0, 999), st.lists(st.tuples(st.integers(0, 1), st.integers(0, 2)), max_size=6))
def test_the_filter_follows_the_exact_bayes_update(kind, seed, history):
    model = kind(seed)
    tracker, exact = ParticleFilter(model, 60_000, Rng(seed)), np.full(4, 0.25)
    for action, observation in history:
        tracker.update(action, observation)
        exact = exact @ model.moves[action] * model.sights[:, observation]
        exact /= exact.sum()
    found = np.bincount(tracker.belief.states[:, 0].astype(int), tracker.belief.weights, 4)
    assert found == pytest.approx(exact, abs=0.025)


def test_it_resamples_only_when_weights_are_uneven():
    tracker = ParticleFilter(Tiger(), 1000, Rng(0))
    states = tracker.belief.states
    update = tracker.update(LISTEN, 0)
    assert not update.resampled and 500 < update.effective_size < 800
    assert np.array_equal(tracker.belief.states, states)

    tracker.belief = Particles([[0]] * 100 + [[1]] * 900)
    update = tracker.update(LISTEN, 0)
    assert not update.resampled and update.effective_size == pytest.approx(220**2 / 92.5)
    update = tracker.update(LISTEN, 0)
    assert update.resampled and update.effective_size < 500
    assert tracker.belief.effective_size == pytest.approx(1000)


def test_a_collapse_is_reported_and_recovered_from():
    tracker = ParticleFilter(Tiger(TigerSettings(accuracy=1.0)), 200, Rng(0))
    assert not tracker.update(LISTEN, 0).collapsed
    update = tracker.update(LISTEN, 1)
    assert update.collapsed and update.recovered and tracker.collapses == 1
    assert tracker.belief.mean() == pytest.approx([1.0])


def test_recovery_looks_near_the_old_belief_first():
    tracker = ParticleFilter(LightDark(), 500, Rng(0))
    tracker.belief = Particles([[2.4, 1.0]] * 500)  # a step east falls just short of the light
    assert tracker.update(0, [1, 3.05, 1.0]).recovered
    assert tracker.belief.mean() == pytest.approx([3.05, 1.0], abs=0.1)


def test_an_impossible_observation_is_reported_and_ignored():
    tracker = ParticleFilter(Tables(0), 200, Rng(0))
    update = tracker.update(0, 7)
    assert update.collapsed and not update.recovered and len(tracker.belief) == 200


def test_a_malformed_observation_leaves_the_belief_alone():
    tracker = ParticleFilter(Tiger(), 10)
    before = tracker.belief
    for observation in (math.nan, [0, 1]):
        with named_error("MODEL_ERROR", "observation"):
            tracker.update(LISTEN, observation)
    assert tracker.belief is before


@given(st.lists(st.integers(0, 50), min_size=1).filter(any), st.floats(0, 0.999))
def test_resampling_gives_each_particle_its_share_to_within_one(counts, offset):
    weights = np.array(counts) / sum(counts)
    drawn = np.bincount(systematic_indices(weights, 100, offset), minlength=len(weights))
    assert np.abs(drawn - 100 * weights).max() <= 1 + 1e-9
    assert not drawn[weights == 0].any()
