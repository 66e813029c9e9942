import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import room

from pomdp_planner_ros import Rng
from pomdp_planner_ros.geometry.cost_to_go import CostToGo
from pomdp_planner_ros.geometry.disc_space import DiscSpace
from pomdp_planner_ros.geometry.distance_field import DistanceField
from pomdp_planner_ros.geometry.distance_transform import node_distances
from pomdp_planner_ros.geometry.enclosing_ball import enclosing_ball
from pomdp_planner_ros.geometry.footprint import Footprint
from pomdp_planner_ros.geometry.grid import OccupancyGrid
from pomdp_planner_ros.geometry.poses import between, compose, transformed
from pomdp_planner_ros.geometry.rrt_connect import RrtConnect

seeds = st.integers(0, 10**6)


def clutter(seed, density=0.01):
    """A rotated grid with scattered obstacles, and the corners of its blocked cells and rim."""
    random = np.random.default_rng(seed)
    cells = np.where(random.random((40, 50)) < density, random.choice([-1, 100], (40, 50)), 0)
    grid = OccupancyGrid(
        cells.astype(np.int8), random.choice([0.05, 0.1]), tuple(random.uniform(-3, 3, 3))
    )
    corners = (
        np.argwhere(np.pad(grid.blocked, 1, constant_values=True))[:, ::-1] - 1
    ) * grid.resolution
    points = random.uniform(0, 1, (25, 2)) * (50, 40) * grid.resolution
    return grid, corners, points, random


@given(seeds)
def test_clearance_matches_the_distance_to_every_cell(seed):
    grid, corners, points, _ = clutter(seed)
    field = DistanceField(grid)
    for point, on_map in zip(points, transformed(grid.origin, points), strict=True):
        gaps = np.maximum(np.maximum(corners - point, point - corners - grid.resolution), 0)
        exact = np.hypot(*gaps.T).min()
        if exact > 0:
            assert field.clearance(*on_map) == pytest.approx(exact, abs=0.6 * field.spacing)
        else:
            assert field.clearance(*on_map) <= 0


@given(seeds)
def test_rays_match_an_intersection_with_every_cell(seed):
    grid, corners, points, random = clutter(seed, 0.03)
    field, ranges = DistanceField(grid), np.empty(8)
    for point in points:
        yaw = random.uniform(-7, 7)
        field.scan(*compose(grid.origin, (*point, yaw)), 2.0, ranges)
        for beam, found in enumerate(ranges):
            direction = np.array(
                [math.cos(yaw + beam * math.pi / 4), math.sin(yaw + beam * math.pi / 4)]
            )
            crossings = np.stack((corners - point, corners + grid.resolution - point)) / direction
            enter, leave = crossings.min(axis=0).max(axis=1), crossings.max(axis=0).min(axis=1)
            exact = enter[(enter <= leave) & (leave > 0)].min()
            assert found == pytest.approx(np.clip(exact, 0, 2.0), abs=1e-4)


def test_rays_along_cell_edges_end():
    ranges = np.empty(4)
    DistanceField(room(4, 2, [(0, 0, 4, 0.95)])).scan(1.0, 1.0, 0.0, 12.0, ranges)
    assert ranges == pytest.approx([3, 1, 1, 0.05], abs=1e-4)


@given(seeds, st.sampled_from([(0.06, 0.29, 0.205), (0.25,), (0.4, 0, -0.2, 0.25, -0.2, -0.2)]))
def test_the_quick_footprint_check_never_misses_a_contact(seed, shape):
    random = np.random.default_rng(seed)
    field = DistanceField(room(3, 3, [(1.2, 1.2, 1.7, 1.4), (2.2, 0.6, 2.3, 0.7)]))
    footprint = Footprint(*shape)
    for pose in random.uniform((0, 0, -4), (3, 3, 4), (300, 3)):
        clearance, touches = footprint.clearance(field, *pose, 1.0), footprint.touches(field, *pose)
        assert clearance < 0.01 if touches else clearance > -0.03


@given(seeds)
def test_distances_to_cells_are_exact(seed):
    cells = np.random.default_rng(seed).random((23, 31)) < 0.02
    cells[5, 7] = True
    corners = np.argwhere(cells)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    nodes = np.indices((24, 32)).transpose(1, 2, 0)[:, :, None]
    exact = np.linalg.norm(nodes - corners.reshape(-1, 2), axis=3).min(axis=2)
    assert node_distances(cells) == pytest.approx(exact, abs=1e-4)


def test_the_exact_footprint_check_knows_front_from_rear():
    field, footprint = DistanceField(room(2, 2)), Footprint(0.06, 0.29, 0.2)
    assert not footprint.touches(field, 1.93, 1.0, 0.0) and footprint.touches(field, 1.95, 1.0, 0.0)
    assert not footprint.touches(field, 0.30, 1.0, 0.0) and footprint.touches(field, 0.28, 1.0, 0.0)
    assert footprint.touches(field, 50.0, 1.0, 0.0)


def route_to(field, x, y):
    column, row = map(round, field.to_lattice(x, y))
    return CostToGo(field, 0.25, np.array([row * field.distances.shape[1] + column]))


def test_in_the_open_the_cost_to_go_is_the_distance():
    route = route_to(DistanceField(room(10, 10)), 2.0, 2.0)
    for point in [(9.0, 2.0), (8.0, 8.0), (8.5, 4.5)]:
        assert route.cost(*point) == pytest.approx(math.dist(point, (2, 2)), rel=0.02)


@pytest.mark.parametrize("width, passable", [(0.3, False), (0.45, False), (0.55, True)])
def test_routes_pass_only_gaps_that_are_wide_enough(width, passable):
    field = DistanceField(room(6, 4, [(3, 0, 3.1, 4)], [(3, 1, 3.1, 1 + width)]))
    assert math.isfinite(route_to(field, 1.0, 2.0).cost(5.0, 2.0)) == passable


@given(seeds)
def test_rrt_connect_paths_are_free_and_join_their_ends(seed):
    field = DistanceField(room(6, 4, [(2, 0, 2.2, 3), (4, 1, 4.2, 4)]))
    space, planner = DiscSpace(field), RrtConnect(2, 0.5, 1000)
    start, goal = np.array([1.0, 1.0]), np.array([5.0, 3.0])
    space.focus(start, goal, 0.25, 1.0)
    path = planner.path[: planner.plan(space, start, goal, 5000, Rng(seed))]
    assert path[[0, -1]].tolist() == [start.tolist(), goal.tolist()]
    assert len(path) <= 10
    points = np.linspace(path[:-1], path[1:], 200).reshape(-1, 2)
    assert min(field.clearance(*point) for point in points) > 0.24


def test_rrt_connect_gives_up_when_there_is_no_way():
    space, planner = DiscSpace(DistanceField(room(6, 4, [(3, 0, 3.1, 4)]))), RrtConnect(2, 0.5, 16)
    start, goal = np.array([1.0, 1.0]), np.array([5.0, 3.0])
    space.focus(start, goal, 0.25, 1.0)
    assert planner.plan(space, start, goal, 2000, Rng(0)) == 0


@given(*[st.tuples(*[st.floats(-3, 3)] * 3)] * 2)
def test_between_undoes_compose(base, offset):
    assert between(base, compose(base, offset)) == pytest.approx(offset, abs=1e-9)


@given(st.integers(0, 1000), st.integers(1, 12), st.integers(0, 20))
def test_the_enclosing_ball_is_all_but_the_smallest(seed, dimensions, inner):
    rng = np.random.default_rng(seed)
    # The corners of a regular simplex fix the smallest ball, whatever lies inside it.
    corners = np.eye(dimensions + 1) - 1 / (dimensions + 1)
    least = np.linalg.norm(corners[0])
    within = rng.normal(size=(inner, dimensions + 1))
    within *= least * rng.random((inner, 1)) / np.linalg.norm(within, axis=1, keepdims=True)
    points, centre = rng.permutation(np.vstack([corners, within])) + 7.0, np.zeros(dimensions + 1)
    radius = enclosing_ball(points, centre)
    assert radius == pytest.approx(np.linalg.norm(points - centre, axis=1).max())
    assert least - 1e-9 <= radius <= 1.05 * least
    assert enclosing_ball(np.ones((3, dimensions + 1)), centre) == 0
