import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from small_models import Peak, decide
from support import named_error

from pomdp_planner_ros import Box, Discrete, Hybrid, kernel

GRID = np.stack(np.meshgrid(*[np.linspace(-0.995, 0.995, 120)] * 2), axis=-1).reshape(-1, 2)


class Measured(Peak):
    def action_distance(self, first, second):
        return math.hypot(first[0] - second[0], first[1] - second[1])


def compiled(method):
    return partial(kernel(method.__func__), method.__self__)


def owners(planner, points):
    """Whose cell each point is in, by replaying the splits in order."""
    tree, cells = planner._tree, planner._chooser.cells
    owner = np.zeros(len(points), int)
    for edge in tree.edges_of(0)[1:]:
        old = cells.cut_from[edge]
        mine, theirs = tree.action(edge, 0), tree.action(old, 0)
        if planner.settings.cells == "rectangles":
            axis, cut = cells.cut_axis[edge], cells.cut_at[edge]
            taken = (points[:, axis] < cut) == (mine[axis] < cut)
        else:
            taken = np.square(points - mine).sum(axis=1) < np.square(points - theirs).sum(axis=1)
        owner[(owner == old) & taken] = edge
    return owner


@pytest.mark.parametrize(
    ("kind", "shape"), [(Peak, "voronoi"), (Measured, "voronoi"), (Peak, "rectangles")]
)
def test_cells_hold_their_actions_and_their_diameters_are_about_the_true_ones(kind, shape):
    planner, _ = decide(
        "advt", kind([0.3, -0.5]), 300, cells=shape, refinement=1, boundary_points=60
    )
    tree, cells = planner._tree, planner._chooser.cells
    edges, owner = tree.edges_of(0), owners(planner, GRID)
    assert owners(planner, np.array([tree.action(edge, 0) for edge in edges])).tolist() == edges
    large = [edge for edge in edges if (owner == edge).sum() > 200]
    assert len(large) >= 8
    ratios = []
    for edge in large[:8]:
        cells.open(edge)
        ratios.append(
            compiled(cells.diameter)() / (pdist(GRID[owner == edge]).max() / math.sqrt(8))
        )
    assert min(ratios) > 0.7 and max(ratios) < 1.25


@pytest.mark.parametrize("kind", [Peak, Measured])
def test_hit_and_run_is_uniform_in_its_cell(kind):
    draws = 1000
    planner, _ = decide("advt", kind([0.3, -0.5]), 30, refinement=1)
    owner = owners(planner, GRID)
    edge, cells, drawn = np.bincount(owner).argmax(), planner._chooser.cells, np.zeros((draws, 2))
    cells.open(edge)
    for row in drawn:
        compiled(cells.draw)(row)
    inside = GRID[owner == edge]
    assert (owners(planner, drawn) == edge).all()
    error = 4 / math.sqrt(draws) * inside.std(axis=0)
    assert (np.abs(drawn.mean(axis=0) - inside.mean(axis=0)) < error).all()
    assert (np.abs(drawn.std(axis=0) - inside.std(axis=0)) < error).all()


@given(st.integers(0, 1000), st.sampled_from([0.1, 1.0, 30.0]), st.integers(1, 400))
def test_no_cell_is_left_that_equation_3_would_split(seed, refinement, simulations):
    planner, _ = decide("advt", Peak([0.3, -0.5]), simulations, seed, refinement=refinement)
    tree, chooser = planner._tree, planner._chooser
    compiled(chooser.choose)(0)  # the last visit's split waits for this
    edges = tree.edges_of(0)
    assert (refinement * tree.edge_visits[edges] * chooser.ranking.size[edges] ** 2 < 1).all()


@given(st.integers(0, 1000), st.integers(2, 400))
def test_the_next_visit_is_to_a_new_action_or_the_highest_confidence_bound(seed, simulations):
    def tried(count):
        settings = {"refinement": 1, "exploration": 0.3, "lipschitz": 0}
        _, decision = decide("advt", Peak([0.3, -0.5]), count, seed, **settings)
        return {one.actions.tobytes(): one for one in decision.candidates if one.visits}

    def bound(one, total):
        return one.value + 0.3 * math.sqrt(math.log(total) / one.visits)

    before, after = tried(simulations), tried(simulations + 1)
    if len(after) == len(before):
        (chosen,) = (one for key, one in before.items() if after[key].visits > one.visits)
        # The search's ln N may be a doubling out of date.
        totals = range(simulations // 2 + 1, simulations + 2)
        assert any(chosen is max(before.values(), key=partial(bound, total=n)) for n in totals)


@pytest.mark.parametrize(("lipschitz", "cells"), [(1.5, 2), (3, 4), (6, 8)])
def test_a_worse_option_is_halved_until_l_times_a_diameter_cannot_make_up_its_loss(
    lipschitz, cells
):
    model = Peak([], Hybrid(Box([0], [1]), Discrete("loses 1", "loses nothing")))
    settings = {"exploration": 0, "refinement": 1, "cells": "rectangles", "lipschitz": lipschitz}
    _, decision = decide("advt", model, 20_000, **settings)
    assert sum(one.value == -1 for one in decision.candidates) == cells


def test_a_cell_splits_at_the_visit_that_equation_3_names():
    def cells_after(simulations):
        return decide("advt", Peak([0.0]), simulations, refinement=0.125)[0]._tree.edge_count[0]

    assert cells_after(8) == 1 < cells_after(9)  # the split waits for the next visit


class Compass(Peak):
    """The cost and the metric go round the circle."""

    def step(self, state, action, rng, next_state, observation):
        return math.cos(action[0] - self.peak[0]), True

    def action_distance(self, first, second):
        return self.unit * abs((first[0] - second[0] + math.pi) % math.tau - math.pi)


@pytest.mark.parametrize(
    ("solver", "compiled"), [("advt", True), ("advt", False), ("vomcpow", True)]
)
def test_a_models_own_metric_is_used(solver, compiled):
    model = Compass([6.2], Box([0], [math.tau]))
    model.compiled, model.unit = compiled, 1.0
    assert decide(solver, model, 1000)[1].value > math.cos(0.15)
    model.unit = math.nan
    with named_error("MODEL_ERROR", "action_distance()", "NaN"):
        decide(solver, model, 1000)
