import math

import numpy as np
import pytest
from support import named_error, room, shared_map

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.core.goal_model import checked_outcomes
from pomdp_planner_ros.problems.lattice.indoor import indoor_slip, indoor_start
from pomdp_planner_ros.problems.lattice.primitives import ACTIONS, PRIMITIVES
from pomdp_planner_ros.problems.lattice.rover import Rover
from pomdp_planner_ros.problems.lattice.settings import IndoorSlipSettings, IndoorStartSettings
from pomdp_planner_ros.tasks.catalog import Problem

act = ACTIONS.names.index


def slipping(grid, **settings):
    return indoor_slip(grid, IndoorSlipSettings(**settings), np.random.default_rng(0))


def model_of(name, seed=0, **settings):
    return Problem(name, settings).make_task(Rng(seed)).model


def test_every_primitive_ends_on_the_lattice():
    for primitive in PRIMITIVES:
        end = primitive.poses(0.1)[-1] / (1, 1, math.pi / 2)
        assert end == pytest.approx(end.round(), abs=1e-9), primitive.name


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_moves_and_ranges_follow_the_map_and_walls_forbid_a_move(yaw):
    grid = room(6, 3, [(3, 0, 3.05, 2)], origin=(1.0, 2.0, yaw))
    along, across = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    start = (1, 2) + 1.6 * along + 1.1 * across
    model = slipping(grid, start=(*start, yaw), slippery=0)
    poses, starts = model.trip.lattice.poses, model.initial_belief().states
    ahead = model.transitions(starts, act("forward-2"))
    assert poses[ahead.next_states[0]] - poses[starts[0]] == pytest.approx([*0.5 * along, 0])
    to_wall = 3 - (poses[ahead.next_states[0], :2] - (1, 2)) @ along
    assert ahead.observations[0] == int(to_wall / 0.25) and ahead.costs[0] == pytest.approx(0.6)
    arc = model.transitions(starts, act("arc-left-2")).next_states[0]
    assert poses[arc] - poses[starts[0]] == pytest.approx([*0.5 * (along + across), math.pi / 2])
    assert model.transitions(starts, act("forward-8")).costs[0] == math.inf  # it would end clear


def test_a_slippery_move_ends_a_cell_aside_half_the_time_and_a_turn_never_does():
    model = slipping(room(6, 6), slippery=0.9, goal=(0.5, 0.5))
    lattice = model.trip.lattice
    state = np.flatnonzero(model.trip.slips & (lattice.distances((3, 3)) < 1))[:1]
    assert lattice.poses[state[0], 2] == 0
    moved = checked_outcomes(model, state, act("forward-1"))
    shifts = (lattice.poses[moved.next_states] - lattice.poses[state]).round(6).tolist()
    assert dict(zip(map(tuple, shifts), moved.chances, strict=True)) == {
        (0.25, 0, 0): 0.5,
        (0.25, 0.25, 0): 0.25,
        (0.25, -0.25, 0): 0.25,
    }
    assert checked_outcomes(model, state, act("turn-left")).chances.tolist() == [1]


def test_the_qmdp_table_is_a_fixed_point_of_the_transitions():
    model = slipping(room(4, 3, [(2, 0, 2.1, 2)]))
    states = np.flatnonzero(~model.trip.goals)
    for action in range(len(PRIMITIVES)):
        ends, _, costs, sources, chances = checked_outcomes(model, states, action)
        backed_up = np.bincount(sources, chances * (costs + model.state_heuristic(ends)))
        assert model.state_q_values(states)[:, action] == pytest.approx(backed_up)


@pytest.mark.parametrize(
    ("name", "settings"), [("indoor-slip", {}), ("indoor-start", {"hypotheses": 30})]
)
def test_with_qmdp_the_lazy_cost_is_the_eager_one_for_far_fewer_queries(name, settings):
    model = model_of(name, **settings)
    eager, *lazy = (
        make_planner(solver, model).solve()
        for solver in ("lao-star", "lazy-lao-star", "lazy-rtdp-bel")
    )
    for one in lazy:
        assert one.expected_cost == pytest.approx(eager.expected_cost, abs=1e-6)
        assert one.model_queries < eager.model_queries / 2


def test_a_symmetric_room_cannot_be_told_from_itself_turned():
    settings = IndoorStartSettings(objective="localize", hypotheses=16, radius=0.35, lidar_step=9)
    model = indoor_start(room(1.25, 1.25), settings, np.random.default_rng(0))
    solution = make_planner("lazy-lao-star", model).solve(Budget(simulations=100_000))
    assert solution.converged and solution.expected_cost == math.inf


def test_it_localizes_on_a_third_party_map(cli):
    flags = ("--set", f"problem.map={shared_map('depot')}", "--set", "problem.objective=localize")
    flags += (
        "--set",
        "problem.hypotheses=20",
        "--solver",
        "lazy-lao-star",
        "--simulations",
        20_000,
    )
    assert cli("evaluate", "indoor-start", *flags, "--episodes", 2)[1]["success_rate"] == 1


def test_bad_places_and_counts_are_named():
    with named_error("INVALID_START", "problem.start"):
        slipping(room(3, 3), start=(9, 9, 0))
    with named_error("GOAL_UNREACHABLE", "problem.goal"):
        slipping(room(6, 3, [(3, 0, 3.1, 3)]), start=(1, 1, 0), goal=(5, 1))
    with named_error("INVALID_START", "fits nowhere"):
        slipping(room(3, 3), radius=2)
    with named_error("INVALID_SETTING", "problem.hypotheses"):
        model_of("indoor-start", hypotheses=500, spread=0.5)


def test_the_rover_tracks_every_primitive_on_the_flat_and_not_up_a_cliff():
    heights = np.zeros((41, 61))
    heights[:, 44:] = 1.0
    rover = Rover(heights, 0.25, 0.5)
    assert all(rover.can_track((4.0, 5.0, 0.0), action) for action in range(len(PRIMITIVES)))
    assert not rover.can_track((9.5, 5.0, 0.0), act("forward-4"))
    assert rover.can_track((9.5, 5.0, math.pi), act("forward-4"))


def test_a_full_horizon_finds_the_same_cost_with_fewer_rollouts():
    model = model_of("rough-terrain", objective="localize", hypotheses=6)
    assert 30 <= len(model_of("rough-terrain").initial_belief().states) <= 50
    lazy, full = (
        make_planner("lazy-lao-star", model, {"full_horizon": later}).solve()
        for later in (False, True)
    )
    assert full.expected_cost == pytest.approx(lazy.expected_cost) and full.success_chance == 1
    assert 0 < full.model_queries < lazy.model_queries
