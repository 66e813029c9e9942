import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.spatial.transform import Rotation
from support import step_of

from pomdp_planner_ros import ParticleFilter, Rng
from pomdp_planner_ros.problems.advt_common import VersionSettings, approach_value
from pomdp_planner_ros.problems.parking import Parking2d, Parking3d
from pomdp_planner_ros.problems.pushbox import Pushbox2d, Pushbox3d
from pomdp_planner_ros.problems.sensor_placement import SensorPlacement, SensorPlacementSettings
from pomdp_planner_ros.problems.vdp_tag import VdpTag, VdpTagSettings

PAPER = VersionSettings("paper")


def many_steps(model, state, action, count=3000):
    step, rng = step_of(model), Rng(1)
    return [
        np.array(one) for one in zip(*(step(state, action, rng) for _ in range(count)), strict=True)
    ]


def test_the_leaf_value_is_the_authors_formula():
    expected = 1000 * 0.95**3 - 10 * (0.95**3 - 1) / math.log(0.95)
    assert approach_value(3.0, 0.95, 10.0, 1000.0) == pytest.approx(expected)
    in_line = np.array([4.5, 9.5, 6.5, 9.5, 0])  # 1 from behind the puck, which is 2 from the goal
    assert Pushbox2d().leaf_value(in_line) == pytest.approx(expected)


def test_the_puck_starts_within_two_of_the_middle():
    states = ParticleFilter(Pushbox3d(), 5000).belief.states
    assert (states[:, :3] == [5.5, 9.5, 0]).all()
    offsets = states[:, 3:6] - [5.5, 5.5, 0]
    assert 1.99 < np.abs(offsets).max() <= 2
    assert offsets.std(axis=0) == pytest.approx([2 * 0.5396] * 3, rel=0.03)  # a truncated normal's


def test_a_bump_sends_the_puck_along_the_line_of_centres():
    # Contact comes at (3.7, 5), where the line of centres is (0.8, 0.6); so the speed is 5 x 0.8.
    states, seen, rewards, _ = many_steps(Pushbox2d(), [3, 5, 4.5, 5.6, 0], [1, 0])
    assert (states[:, :2] == [4, 5]).all() and (seen[:, 0] == 1).all() and (rewards == -10).all()
    assert states[:, 2:4].mean(axis=0) == pytest.approx([4.5 + 3.2, 5.6 + 2.4], abs=0.02)
    assert np.abs(states[:, 2] - 7.7).max() <= 4 * 1.1 * 0.9 - 3.2


@pytest.mark.parametrize(
    ("state", "action", "reward"),
    [
        ([3, 5, 4.5, 6.1], [1, 0], -10),  # passes by
        ([3, 5, 5.1, 5], [1, 0], -10),  # stops short
        ([3, 5, 3.5, 5], [1, 0], -10),  # starts inside
        ([3, 5, 6, 6], [0, 0], -10),
        ([1.5, 5, 6, 6], [-0.6, 0], -1010),
        ([7.5, 10.5, 6, 6], [0.6, 0], -1010),
        ([10, 8.5, 6, 6], [0, 0.6], -1010),
        ([3, 5, 8.01, 9.99], [0, 0], 990),
    ],
)
def test_pushbox_moves_that_leave_the_puck_alone(state, action, reward):
    after, seen, *outcome = step_of(Pushbox2d())([*state, 0], action)
    assert after[2:4].tolist() == state[2:] and seen[0] == 0
    assert outcome == [reward, reward != -10]


def test_the_3d_goal_is_a_column():
    step = step_of(Pushbox3d())
    assert step([3, 5, 0, 8.5, 9.9, 40, 0], [0, 0, 0])[2] == 990
    assert step([3, 5, 0, 8.1, 9.9, 0, 0], [0, 0, 0])[2] == -10


@pytest.mark.parametrize(
    ("model", "state", "action"),
    [
        (Pushbox2d(), [3, 5, 7, 4.8, 0], [0, 0]),  # a bearing that wraps round
        (Pushbox3d(), [3, 5, 0, 6, 7, -1, 0], [0, 0, 0]),
        (Parking2d(PAPER), [3, 3, 0, 0, 0], [0, 0]),
        (Parking2d(PAPER), [3, -3, 0, 0, 0], [0, 0]),
    ],
)
def test_likelihoods_are_the_frequencies_of_observations(model, state, action):
    states, seen, *_ = many_steps(model, state, action)
    kinds, counts = np.unique(seen, axis=0, return_counts=True)
    chances = [math.exp(model.log_likelihood(action, states[0], one)) for one in kinds]
    assert len(kinds) > 1 and sum(chances) == pytest.approx(1)
    assert counts / len(seen) == pytest.approx(chances, abs=0.03)


def test_the_papers_pushbox_has_a_noisy_robot_and_a_lower_penalty():
    states, _, rewards, _ = many_steps(Pushbox2d(PAPER), [1.5, 5, 6, 6, 0], [-1, 0], 200)
    assert 0.1 < np.ptp(states[:, 0]) <= 0.2 and (rewards == -510).all()


def test_the_vehicle_takes_three_euler_steps():
    x, y, heading, speed = -1.0, 3.0, 3.0, -2.0
    for _ in range(3):
        x, y = x + speed * math.cos(heading) / 3, y + speed * math.sin(heading) / 3
        heading, speed = heading + 1.2 / 3, speed - 3.0 / 3
    after, seen, *outcome = step_of(Parking3d())([-1, 3, 4, 3, -2], [-3, 1.2, 3])
    assert after == pytest.approx([x, y, 5, heading - math.tau, speed])
    assert (seen[0], outcome) == (1, [-1, False])


@pytest.mark.parametrize(
    ("model", "state", "reward"),
    [
        (Parking2d(), [9.9, 0.1, 0, 0, 0], 99),
        (Parking2d(), [9.98, 0, 0, 0, 0], -1),  # at the goal and against the end wall
        (Parking3d(), [9.98, 0, 0, 0, 0], 99),
        (Parking2d(), [4, 1, 0, 0, 12], -101),  # the whole step would jump the obstacle
    ],
)
def test_parking_rewards(model, state, reward):
    after, _, *outcome = step_of(model)(state, np.zeros(model.actions.size))
    assert outcome == [reward, True] and model.is_success(after) == (reward == 99)


def test_collisions_agree_with_polygon_intersection():
    def polygon(corners):
        return Path([*corners, corners[0]], closed=True)

    boxes = [(5, 11, -5.6, -0.6), (5, 11, 0.6, 5.6), (10.45, 16.45, -2.5, 2.5)]
    obstacles = [polygon([(a, c), (b, c), (b, d), (a, d)]) for a, b, c, d in boxes]
    corners = np.array([(0.5, 0.25), (-0.5, 0.25), (-0.5, -0.25), (0.5, -0.25)])
    hits = 0
    for x, y, turn in np.random.default_rng(0).uniform([4, -1, -3], [10.5, 1, 3], (1500, 3)):
        cos, sin = math.cos(turn), math.sin(turn)
        vehicle = polygon(corners @ [[cos, sin], [-sin, cos]] + [x, y])
        hit = any(vehicle.intersects_path(one) for one in obstacles)
        assert Parking2d().collides(x, y, cos, sin) == hit
        hits += hit
    assert 300 < hits < 1200


def test_the_authors_sensor_is_exact_though_their_filter_doubts_it():
    model, state = Parking2d(), np.array([3.0, 0, 0, 0, 0])
    assert (many_steps(model, state, [0, 0], 100)[1] == 2).all()
    weights = [math.exp(model.log_likelihood(None, state, [reading])) for reading in range(4)]
    assert weights == pytest.approx([0, 0.3, 0.7, 0.3])


def test_the_target_drifts_as_published_and_the_beam_towards_it_holds_its_distance():
    model = VdpTag(VdpTagSettings(target_noise=0))
    states, seen, rewards, _ = many_steps(model, [2.5, 0.5, 1, 1], [0, 1])
    assert states[0] == pytest.approx([3, 0.5, 0.49874, 1.19553], abs=1e-5)
    assert (seen[:, 3].mean(), seen[:, 3].std()) == pytest.approx((2.596, 0.1), abs=0.01)
    others = np.delete(seen, 3, axis=1)
    assert (others.mean(), others.std()) == pytest.approx((1, 5), abs=0.1)
    assert (rewards == -6).all()


@given(st.floats(0.001, math.tau - 0.001).filter(lambda turn: turn % (math.pi / 4) > 1e-6))
def test_beams_are_numbered_as_published(bearing):
    state = np.array([0, 0, 3 * math.cos(bearing), 3 * math.sin(bearing)])
    fits = [VdpTag().log_likelihood([0, 1], state, 1 + 2 * one) for one in np.eye(8)]
    assert np.argmax(fits) + 1 == math.ceil(8 * bearing / math.tau)


@pytest.mark.parametrize(
    ("start", "heading", "end"),
    [
        ((1, 0.2), 1.5 * math.pi, (1, 0)),
        ((-0.1, -2), 0, (0, -2)),
        ((0.1, 0.2), 1.5 * math.pi, (0.1, -0.3)),  # through the gap
        ((3.1, 0.2), 1.5 * math.pi, (3.1, -0.3)),  # round the end
    ],
)
def test_barriers_stop_the_agent_however_often_it_pushes(start, heading, end):
    step, state = step_of(VdpTag()), [*start, 2, 2]
    state = step(state, [heading, 0])[0]
    assert state[:2] == pytest.approx(end, abs=1e-6)
    for _ in range(60 if 0 in end else 0):
        state = step(state, [heading, 0])[0]
        assert (np.sign(state[:2]) == np.sign(start)).all()


def test_a_tag_ends_the_run():
    model = VdpTag(VdpTagSettings(target_noise=0))
    assert step_of(model)([0.45, 0.65, 1, 1], [math.pi / 2, 0])[2:] == (100, True)


@pytest.mark.parametrize("joints", [6, 8, 10, 12])
def test_the_arm_is_a_chain_of_rotations(joints):
    model = SensorPlacement(SensorPlacementSettings(joints=joints))
    step, nominal = step_of(model), [*model.start, 0, 0, 0]
    assert step(nominal, np.zeros(joints))[0][-3:] == pytest.approx(
        [joints - 0.9367, 0, 1], abs=1e-4
    )
    action = np.random.default_rng(joints).uniform(-0.5, 0.5, joints)
    frame, tip = Rotation.identity(), np.zeros(3)
    for joint, angle in enumerate(model.start + action, 1):
        frame *= Rotation.from_euler("y" if joint in (2, 3, 6) else "z", angle)
        tip += frame.apply([1, 0, 0])
    after = step(nominal, action)[0]
    assert after[-3:] == pytest.approx(tip + frame.apply([0.0625, 0, 0]))
    corners = tip + frame.apply([(0, y, z) for y in (-0.075, 0.075) for z in (-0.075, 0.075)])
    assert model.last_link_reach(after) == pytest.approx(corners[:, 0].max())


@pytest.mark.parametrize(
    ("tip", "wall", "collides", "placed"),
    [
        ((5.0, 0, 1.5), 0, False, False),
        ((5.1, -1, 2), 1, False, False),
        ((5.1, -1, 1), 2, False, False),
        ((5.3, 0.05, 1.55), 3, False, True),
        ((5.35, 0, 1.5), 4, True, False),
    ],
)
def test_the_walls_round_the_goal(tip, wall, collides, placed):
    model, state = SensorPlacement(), np.array([0.0] * 6 + [*tip])
    found = model.touched_wall(state), model.collides(state), model.is_success(state)
    assert found == (wall, collides, placed)


def test_the_papers_arm_starts_wider_and_moves_with_error():
    for version, spread, errs in (("code", 0.075, False), ("paper", 0.1, True)):
        model = SensorPlacement(SensorPlacementSettings(version))
        starts = ParticleFilter(model, 500).belief.states
        assert np.abs(starts[:, :6] - model.start).max() == pytest.approx(spread, rel=0.01)
        assert (step_of(model)(starts[0], np.zeros(6))[0] != starts[0]).any() == errs
