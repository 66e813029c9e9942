"""Each thread grows a tree of its own: how they spend one budget, and pool their roots."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.budget import SLICE_SECONDS, Budget
from ...jit.kernel import kernel, precompile
from .stores import NONE
from .tree import Tree

Canceled = Callable[[], bool] | None
Work = Callable[[Budget, Canceled], int]  # returns its count of simulations
Columns = tuple[list[np.ndarray], list[np.ndarray]]  # of edges: means over visits, and sums


def spend_together(
    works: Sequence[Work], pool: Executor, budget: Budget, canceled: Canceled
) -> int:
    """Fixed shares of the simulations make the result repeatable. The first runs on this thread."""
    total, count, stop = budget.simulations, len(works), threading.Event()
    shares = [total and (total + count - 1 - index) // count for index in range(count)]
    own, *others = [replace(budget, simulations=share) for share in shares if share != 0]
    jobs = [pool.submit(works[index], one, stop.is_set) for index, one in enumerate(others, 1)]
    try:
        done = works[0](own, canceled)
        while wait(jobs, SLICE_SECONDS).not_done and not (canceled and canceled()):
            pass
    finally:
        stop.set()
        wait(jobs)
    return done + sum(job.result() for job in jobs)


def pool_edges(
    tree: Tree, root: int, columns: Columns, other: Tree, edges: Integers, theirs: Columns
) -> None:
    """Count another tree's root `edges` into those of `root`, which gains any that it lacks."""
    twins = _twin_edges(tree, root, other, edges)
    own, edges = twins[twins != NONE], edges[twins != NONE]
    before, visits = tree.edge_visits[own], other.edge_visits[edges]
    for column in (*columns[0], *columns[1]):
        column[own[before == 0]] = 0  # as yet unset
    for means, their_means in zip(columns[0], theirs[0], strict=True):
        means[own] += ((their_means[edges] - means[own]).T * visits / (before + visits)).T
    for sums, their_sums in zip(columns[1], theirs[1], strict=True):
        sums[own] += their_sums[edges]


def precompile_pooling(tree: Tree) -> None:
    precompile(_twin_edges, tree, 0, tree, np.zeros(1, np.int64))


@kernel
def _twin_edges(tree: Tree, root: int, other: Tree, edges: Integers) -> Integers:
    twins = np.empty_like(edges)
    for index, edge in enumerate(edges):
        start, length = other.actions_at[edge], other.edge_length[edge]
        numbers: Floats = other.floats[start : start + length * other.action_size]
        actions = numbers.reshape((np.int64(length), other.action_size))
        twin = tree.find_edge(root, actions, length)
        twins[index] = tree.add_edge(root, actions, length) if twin == NONE else twin
    return twins
