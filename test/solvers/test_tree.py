import numpy as np
import pytest

from pomdp_planner_ros.problems.light_dark import LightDark
from pomdp_planner_ros.solvers.tree_search.stores import NONE
from pomdp_planner_ros.solvers.tree_search.tree import Tree


@pytest.mark.parametrize("radius", [0.0, 0.7, np.inf])
def test_the_nearest_child_is_that_of_a_full_comparison(radius):
    random, tree = np.random.default_rng(0), Tree(LightDark(), 1.0, 1, 0)
    edge, stored = tree.add_edge(tree.add_node(), np.zeros((5, 1)), 5), {}
    for _ in range(300):
        seen = random.normal(size=(5, 3)) * (random.random((5, 1)) < 0.2)
        gaps = {child: np.linalg.norm(rows - seen, axis=1).max() for child, rows in stored.items()}
        best = min((child for child in gaps if gaps[child] <= radius), key=gaps.get, default=NONE)
        found = tree.nearest_child(edge, seen, radius)
        assert gaps.get(found) == pytest.approx(gaps.get(best))
        if gaps.get(found) != 0:
            stored[tree.add_child(edge, seen)] = seen
    assert sorted(tree.children_of(edge)) == sorted(stored)
