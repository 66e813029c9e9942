import numpy as np
import pytest

from pomdp_planner_ros.jit.kernel import kernel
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


def index_depth(tree, entry):
    if entry == NONE:
        return 0
    return 1 + max(
        index_depth(tree, links[entry]) for links in (tree.index.lower, tree.index.upper)
    )


@pytest.mark.parametrize("kind", ["real", "bits", "one axis"])
def test_thousands_of_children_are_all_found_in_a_shallow_index(kind):
    random, tree = np.random.default_rng(1), Tree(LightDark(), 20.0, 1, 0)
    edge = tree.add_edge(tree.add_node(), np.zeros((6, 1)), 6)
    rows = random.normal(size=(3000, 6, 3))
    rows = {"real": rows, "bits": 1.0 * (rows > 0), "one axis": rows * np.eye(6, 3, -5)}[kind]
    rows = random.permutation(np.unique(rows, axis=0))
    add, nearest = kernel(Tree.add_child), kernel(Tree.nearest_child)
    children = []
    for seen in rows:
        assert nearest(tree, edge, seen, 0.0) == NONE
        children.append(add(tree, edge, seen))
    assert [nearest(tree, edge, seen, 0.0) for seen in rows] == children
    assert NONE not in [nearest(tree, edge, seen + 1e-9, 1e-3) for seen in rows]
    assert index_depth(tree, tree.index_root[edge]) < 50
