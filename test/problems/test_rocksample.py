import numpy as np
import pytest
from support import named_error, step_of

from pomdp_planner_ros import ParticleFilter, Rng
from pomdp_planner_ros.problems.rocksample import (
    EAST,
    FIRST_CHECK,
    FIRST_ROCK,
    NORTH,
    SAMPLE,
    SEEMS_GOOD,
    SOUTH,
    WEST,
    RockSample,
    RockSampleSettings,
)


def state_at(x, y, good=0.0, chances=0.5):
    return np.concatenate([[x, y, 0], np.broadcast_to(good, 8), np.broadcast_to(chances, 8)])


def test_a_rock_pays_once_and_the_east_side_ends_the_run():
    step = step_of(RockSample())
    emptied, _, reward, _ = step(state_at(2, 0, good=1), [SAMPLE])
    assert reward == 10 and not RockSample().is_legal(emptied, [SAMPLE])
    assert step(emptied, [SAMPLE])[2] == step(state_at(2, 0), [SAMPLE])[2] == -10
    assert step(state_at(5, 3), [EAST])[2:] == (0, False)
    assert step(state_at(6, 3), [EAST])[2:] == (10, True)


def test_no_other_side_can_be_left():
    def moves(x, y):
        return {one for one in range(FIRST_CHECK) if RockSample().is_legal(state_at(x, y), [one])}

    assert (moves(0, 0), moves(6, 6)) == ({NORTH, EAST}, {SOUTH, WEST, EAST})


def test_checks_update_the_belief_by_bayes_rule():
    tracker = ParticleFilter(RockSample(), 20_000, Rng(0))
    accuracy = (1 + 2 ** (-6 / 20)) / 2  # rock 3 is 6 cells from the start
    for _ in range(2):
        tracker.update([FIRST_CHECK + 3], [SEEMS_GOOD])
    expected = np.full(8, 0.5)
    expected[3] = accuracy**2 / (accuracy**2 + (1 - accuracy) ** 2)
    assert tracker.belief.mean()[FIRST_ROCK:] == pytest.approx([*expected] * 2, abs=0.02)


def test_leaf_values_rest_on_what_is_known_and_are_exact_for_one_rock():
    model, only_rock_3 = RockSample(), np.eye(8)[3]
    assert model.leaf_value(state_at(0, 3, good=1)) == model.leaf_value(state_at(0, 3, good=0))
    assert model.leaf_value(state_at(0, 3, chances=0)) == pytest.approx(10 * 0.95**6)
    sure = model.leaf_value(state_at(0, 3, chances=only_rock_3))
    assert sure == pytest.approx(10 * 0.95**6 + 10 * 0.95**7)


@pytest.mark.parametrize(("size", "rocks"), [(1, 0), (2, 4), (11, 11), (15, 15)])
def test_other_sizes_have_a_cell_and_an_action_for_each_rock(size, rocks):
    model = RockSample(RockSampleSettings(size, rocks))
    assert (model.rock_at >= 0).sum() == len(set(model.tour)) == rocks
    assert len(model.actions.names) == 5 + rocks


def test_more_rocks_than_cells_are_refused():
    with named_error("INVALID_SETTING", "problem.rocks"):
        RockSampleSettings.from_mapping({"size": 2, "rocks": 5}, "problem.")
