"""Frees the branches of a tree that what was done and seen has left behind."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...jit.kernel import kernel, precompile
from .stores import EDGES, FLOATS, NODES, NONE
from .tree import Tree


def prune(tree: Tree, root: int) -> int:
    """Keep only the subtree under `root`, at the front of each store. Returns its new row."""
    nodes, edges = (np.empty(tree.used[store], np.int64) for store in (NODES, EDGES))
    node_count, edge_count = _list_subtree(tree, root, nodes, edges)
    tree.keep_rows(nodes[:node_count], edges[:edge_count])
    tree.particle_count[0] = 0  # simulations start from the belief instead
    tree.clear((node_count, edge_count, _pack_floats(tree, np.empty(tree.used[FLOATS]))))
    return 0


def precompile_pruning(tree: Tree) -> None:
    rows = np.zeros(1, np.int64)
    precompile(_list_subtree, tree, 0, rows, rows)
    precompile(_pack_floats, tree, np.zeros(1))


@kernel
def _list_subtree(tree: Tree, root: int, nodes: Integers, edges: Integers) -> tuple[int, int]:
    """Breadth first, with a node's edges side by side and oldest first."""
    nodes[0] = root
    done, node_count, edge_count = 0, 1, 0
    while done < node_count:
        edge = tree.first_edge[nodes[done]]
        edge_count += tree.edge_count[nodes[done]]
        place = edge_count
        while edge != NONE:
            place -= 1
            edges[place] = edge
            child = tree.first_child[edge]
            while child != NONE:
                nodes[node_count] = child
                node_count += 1
                child = tree.next_sibling[child]
            edge = tree.next_edge[edge]
        done += 1
    return node_count, edge_count


@kernel
def _pack_floats(tree: Tree, spare: Floats) -> int:
    end = 0
    for edge in range(tree.used[EDGES]):
        length = tree.edge_length[edge]
        end = _move(tree, tree.actions_at, edge, length * tree.action_size, spare, end)
        child = tree.first_child[edge]
        while child != NONE:
            size = length * tree.observation_size
            end = _move(tree, tree.observations_at, child, size, spare, end)
            if tree.particle_count[child]:
                room = 1
                while room < tree.particle_count[child]:
                    room *= 2
                end = _move(tree, tree.particles_at, child, room * tree.particle_size, spare, end)
            child = tree.next_sibling[child]
    for index in range(end):
        tree.floats[index] = spare[index]
    return end


@kernel
def _move(tree: Tree, starts: Integers, row: int, size: int, spare: Floats, end: int) -> int:
    for index in range(size):
        spare[end + index] = tree.floats[starts[row] + index]
    starts[row] = end
    return end + size
