import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from small_models import Peak, decide
from support import named_error

from pomdp_planner_ros import Box, kernel
from pomdp_planner_ros.solvers.tree_search.tree import NONE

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
def test_no_cell_is_left_due_and_the_next_has_the_highest_bound(seed, refinement, simulations):
    settings = {"refinement": refinement, "exploration": 0.3, "lipschitz": 2.0}
    planner, _ = decide("advt", Peak([0.3, -0.5]), simulations, seed, memory=1, **settings)
    tree, ranking = planner._tree, planner._chooser.ranking
    chosen, edges = compiled(planner._chooser.choose)(0), tree.edges_of(0)
    visits, sizes = tree.edge_visits[edges], ranking.size[edges]
    assert (refinement * visits * sizes**2 < 1).all()
    rounded_down = 2 ** int(math.log2(simulations))
    with np.errstate(divide="ignore"):
        bonus = 0.3 * np.sqrt(math.log(1 + rounded_down) / visits) + 2.0 * sizes
    bounds = tree.edge_value[edges] + bonus
    assert chosen != NONE and bounds[edges.index(chosen)] == pytest.approx(bounds.max())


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
