"""Bellman backups on the belief graph."""

import math

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.rng import Rng
from ...jit.kernel import kernel
from .growth import NONE
from .store import NODES, Store

_TIE = 1e-12  # relative


@kernel
def q_value(store: Store, node: int, action: int, column: int) -> float:
    """If the store `solves_loops`, an action is valued as if repeated until the belief changes."""
    edge = store.first_edge[node] + action
    if store.link_counts[edge] == NONE:
        return store.estimates[edge, column]
    total, leaves = store.costs[edge], 0.0
    first, end = store.links(edge)
    for link in range(first, end):
        if store.children[link] != node or not store.solves_loops:
            total += store.chances[link] * store.values[store.children[link], column]
            leaves += store.chances[link]
    if not store.solves_loops:
        return total
    return total / leaves if leaves > 0.0 else math.inf


@kernel
def q_values(store: Store, node: int) -> Floats:
    """[action, column]"""
    values = np.empty((store.action_count, store.values.shape[1]))
    for action, column in np.ndindex(values.shape):
        values[action, column] = q_value(store, node, action, column)
    return values


@kernel
def best_action(store: Store, node: int, column: int) -> tuple[int, float]:
    """And its Q value. Ties go to evaluated actions, then to the one that was best before."""
    best, least, least_rank = NONE, store.dead_end_cost, store.dead_end_cost
    for action in range(store.action_count):
        value = q_value(store, node, action, column)
        is_evaluated = store.link_counts[store.first_edge[node] + action] != NONE
        rank = value * (1.0 - _TIE * (2 * is_evaluated + (action == store.best[node, column])))
        if rank < least_rank:
            best, least, least_rank = action, value, rank
    return best, least


@kernel
def _change(before: float, after: float) -> float:
    """Relative, if the values are above 1."""
    return 0.0 if after == before else abs(after - before) / max(min(after, before), 1.0)


@kernel
def back_up(store: Store, node: int, column: int) -> float:
    """Returns the change of value."""
    before = store.values[node, column]
    store.best[node, column], store.values[node, column] = best_action(store, node, column)
    return _change(before, store.values[node, column])


@kernel
def next_edge(store: Store, node: int, column: int) -> int:
    """The best action's edge, or NONE if the node is not open, or a goal or a dead end."""
    return (
        NONE
        if store.best[node, column] == NONE
        else store.first_edge[node] + store.best[node, column]
    )


@kernel
def is_tip(store: Store, node: int, column: int) -> bool:
    """Whether the model must be asked before the best action can be followed from here."""
    if store.first_edge[node] == NONE:
        return not store.is_goal[node] and store.values[node, column] < store.dead_end_cost
    edge = next_edge(store, node, column)
    return edge != NONE and store.link_counts[edge] == NONE


@kernel
def back_up_to_unevaluated(store: Store, node: int, column: int) -> int:
    """Back up an open node. Returns its best action if that is not evaluated, or else NONE."""
    back_up(store, node, column)
    return store.best[node, column] if is_tip(store, node, column) else NONE


@kernel
def draw_child(store: Store, edge: int, rng: Rng) -> int:
    first, end = store.links(edge)
    return store.children[first + rng.choose(np.cumsum(store.chances[first:end]))]


@kernel
def policy_nodes(store: Store, root: int, column: int) -> Integers:
    """Those that the best actions can reach, each after its children unless they form a cycle."""
    store.mark[0] += 1
    order = [root for _ in range(0)]  # empty, but of a type that Numba can infer
    stack = [root]  # ~node, which is negative, stands for a node whose children are done
    while stack:
        node = stack.pop()
        if node < 0:
            order.append(~node)
        elif store.marks[node] != store.mark[0]:
            store.marks[node] = store.mark[0]
            stack.append(~node)
            edge = next_edge(store, node, column)
            if edge != NONE:
                first, end = store.links(edge)
                for link in range(first, end):
                    stack.append(store.children[link])
    return np.array(order)


@kernel
def improve(
    store: Store, root: int, column: int, tolerance: float, sweeps: int
) -> tuple[Integers, bool]:
    """Sweep the policy until it is stable and has tips, or has none and its values have settled.

    Returns the tips, and whether the values have settled.
    """
    nodes = policy_nodes(store, root, column)
    for _ in range(sweeps):
        residual, changed, has_tips = 0.0, False, False
        for node in nodes:
            if store.first_edge[node] != NONE:
                before = store.best[node, column]
                residual = max(residual, back_up(store, node, column))
                changed |= store.best[node, column] != before
            has_tips |= is_tip(store, node, column)
        is_settled = not changed and residual <= tolerance
        if changed:
            nodes = policy_nodes(store, root, column)
        elif has_tips or is_settled:
            break
    return np.array([node for node in nodes if is_tip(store, node, column)]), is_settled


@kernel
def make_greedy(store: Store, root: int, column: int) -> float:
    """Bring the policy's actions up to date, but no value. The largest change that a backup would
    make, which is infinite if the policy has a tip.
    """
    residual, has_changed = 0.0, True
    while has_changed:
        residual, has_changed = 0.0, False
        for node in policy_nodes(store, root, column):
            if store.first_edge[node] != NONE:
                best, least = best_action(store, node, column)
                has_changed |= best != store.best[node, column]
                store.best[node, column] = best
                residual = max(residual, _change(store.values[node, column], least))
            if is_tip(store, node, column):
                residual = math.inf
    return residual


@kernel
def tip_and_ancestors(store: Store, nodes: Integers) -> Integers:
    """Of the anchor's policy, as `policy_nodes` gives it. The tip is first; with none, nothing."""
    store.mark[0] += 1
    found = [node for node in nodes if is_tip(store, node, 0)][:1]
    for tip in found:
        store.marks[tip] = store.mark[0]
    count = 0
    while count < len(found):  # only a cycle needs a further pass
        count = len(found)
        for node in nodes:
            edge = next_edge(store, node, 0)
            if edge != NONE and store.marks[node] != store.mark[0]:
                first, end = store.links(edge)
                for link in range(first, end):
                    if store.marks[store.children[link]] == store.mark[0]:
                        store.marks[node] = store.mark[0]
                        found.append(node)
                        break
    return np.array(found)


@kernel
def improve_values(store: Store, nodes: Integers, tolerance: float, sweeps: int) -> bool:
    """The lazy paper's ImproveValues, which ends at an unevaluated best action. Whether it has."""
    for _ in range(sweeps):
        residual = 0.0
        for node in nodes:
            if store.first_edge[node] != NONE:
                store.best[node, 0], least = best_action(store, node, 0)
                if is_tip(store, node, 0):
                    return True
                residual = max(residual, _change(store.values[node, 0], least))
                store.values[node, 0] = least
        if residual <= tolerance:
            return True
    return False


@kernel
def choose_by_anchor_test(store: Store, own: int, slack: float, column: int) -> None:
    """Fill `column` with the choices of POMHDP's Algorithm 2 between heuristic `own` and anchor."""
    for node in range(1, store.used[NODES]):
        if store.first_edge[node] != NONE:
            best, least = best_action(store, node, own)
            anchors_best, anchors_least = best_action(store, node, 0)
            if best == NONE or least > slack * anchors_least:
                best, least = anchors_best, anchors_least
            store.best[node, column], store.values[node, column] = best, least


@kernel
def sweep_all(store: Store) -> None:
    for node in range(store.used[NODES] - 1, 0, -1):
        if store.first_edge[node] != NONE:
            for column in range(store.values.shape[1]):
                back_up(store, node, column)


@kernel
def remove_traps(store: Store) -> None:
    """Nodes that cannot be sure of a goal or a tip are dead ends. Backups would count for ever."""
    count = store.used[NODES]
    alive, has_lost = store.values[:count, 0] < math.inf, True
    while has_lost:
        escapes, has_grown = alive & (store.first_edge[:count] == NONE), True
        while has_grown:
            has_grown = False
            for node in range(count - 1, 0, -1):
                if alive[node] and not escapes[node] and _escapes(store, node, alive, escapes):
                    escapes[node] = has_grown = True
        alive, has_lost = escapes, escapes.sum() < alive.sum()
    for trap in np.flatnonzero(~alive):
        store.values[trap], store.best[trap] = math.inf, NONE


@kernel
def _escapes(store: Store, node: int, alive: np.ndarray, escapes: np.ndarray) -> bool:
    for edge in range(store.first_edge[node], store.first_edge[node] + store.action_count):
        if store.link_counts[edge] == NONE and store.estimates[edge, 0] < math.inf:
            return True
        is_safe, leads_out = True, False
        first, end = store.links(edge)
        for link in range(first, end):
            is_safe &= alive[store.children[link]]
            leads_out |= escapes[store.children[link]]
        if is_safe and leads_out:
            return True
    return False
