"""The graph's best actions as a policy, and what that policy really costs."""

import hashlib
import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from ...core.arrays import Floats, Integers
from ...core.goal_model import Belief, GoalModel
from ...core.policy import Policy
from ...jit.kernel import kernel
from .backups import is_tip, next_edge, policy_nodes
from .graph import BeliefGraph
from .growth import NONE
from .queries import OutcomeCache
from .store import NODES, Store

_SURE = 1 - 1e-7
_MOST_SWEEPS = 20_000
_MOST_OUTCOMES = 3e6  # that a trimmed policy may have, summed over its nodes' states


def fingerprint(model: GoalModel, start: Belief) -> str:
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray | Real) and np.asarray(part).dtype.kind in "biuf":
            # Single precision, so that another machine's last digits make no difference.
            numbers = np.asarray(part)
            kind = "<f4" if numbers.dtype.kind == "f" else "<i8"
            digest.update(f"{numbers.shape}".encode() + numbers.astype(kind).tobytes())
        elif isinstance(part, list | tuple):
            for item in (len(part), *part):
                add(item)
        else:
            digest.update(f"{part};".encode())

    add([type(model).__name__, model.actions.names, *start, model.identity()])
    return f"{model._form}:{digest.hexdigest()}".removeprefix(":")


class Extraction:
    """The policy stops at a goal, a dead end, or an action that was not evaluated and checked."""

    def __init__(self, graph: BeliefGraph, root: int, column: int) -> None:
        self._graph, self._column = graph, column
        store = graph.store
        self._nodes = policy_nodes(store, root, column)[::-1].copy()
        self._edges = usable_edges(store, self._nodes, column, graph.queries.has_validity)
        self._places = np.full(store.used[NODES], NONE)
        self._places[self._nodes] = np.arange(len(self._nodes))

    def trim(self) -> None:
        """Drop the least visited nodes of a policy that would take longer to value than to find."""
        store, cache = self._graph.store, self._graph.queries.cache
        work = store.sizes[self._nodes] * (self._edges != NONE) * cache.outcomes_each()
        if work.sum() > _MOST_OUTCOMES:
            onward, _ = self._chain(np.arange(len(work) + 1), by_state=False)
            order = np.argsort(-_iterated(onward.T, np.eye(len(work), 1))[:, 0], kind="stable")
            self._edges[order[1:][work[order[1:]].cumsum() > _MOST_OUTCOMES]] = NONE
            onward, _ = self._chain(np.arange(len(work) + 1), by_state=False)
            kept = breadth_first_order(onward, 0, return_predecessors=False)
            self._nodes, self._edges = self._nodes[kept], self._edges[kept]
            self._places[self._nodes] = np.arange(len(kept))

    def _chain(self, firsts: Integers, by_state: bool) -> tuple[csr_matrix, Floats]:
        store, cache = self._graph.store, self._graph.queries.cache
        rows, columns, chances, costs = chain(
            store, cache, self._nodes, self._edges, self._places, firsts, by_state
        )
        return csr_matrix((chances, (rows, columns)), (len(costs), len(costs))), costs

    def policy(self, fingerprint: str) -> Policy:
        store, acting = self._graph.store, self._edges != NONE
        numbers = np.where(acting & acting[0], acting.cumsum() - 1, NONE)
        actions, successors = [], []
        for node, edge in np.column_stack([self._nodes, self._edges])[numbers != NONE].tolist():
            links = slice(*store.links(edge))
            children = numbers[self._places[store.children[links]]].tolist()
            pairs = zip(store.observations[links].tolist(), children, strict=True)
            actions.append(edge - int(store.first_edge[node]))
            successors.append({seen: child for seen, child in pairs if child != NONE})
        return Policy(
            fingerprint, self._graph.model.actions.names, tuple(actions), tuple(successors)
        )

    def performance(self, start: Belief, blind_costs: Floats | None) -> tuple[float, float]:
        """The expected cost, and the chance of a goal. `blind_costs` complete a policy with gaps.

        Where beliefs were rounded, a node stands for several, so each of its states is followed.
        """
        store, nodes = self._graph.store, self._nodes
        by_state = store.levels > 0
        sizes = store.sizes[nodes].clip(min=1) if by_state else np.ones(len(nodes), np.int64)
        firsts = np.append(0, sizes.cumsum())
        onward, costs = self._chain(firsts, by_state)
        is_goal, has_stopped = store.is_goal[nodes], (self._edges == NONE) & ~store.is_goal[nodes]
        has_ended = is_goal.copy()
        for place in np.flatnonzero(has_stopped):
            own, node = slice(*firsts[place : place + 2]), nodes[place]
            if blind_costs is not None:
                states, weights = store.belief(node)
                best = blind_costs[states, (weights @ blind_costs[states]).argmin()]
                costs[own], has_ended[place] = best if by_state else weights @ best, True
            elif store.dead_end_cost < math.inf and not is_tip(store, node, self._column):
                costs[own], has_ended[place] = store.dead_end_cost, True
        per_step = np.column_stack([costs, is_goal.repeat(sizes), has_ended.repeat(sizes)])
        totals = _iterated(onward, per_step) if by_state else _solved(onward, per_step)
        cost, success, ending = start.weights @ totals[: sizes[0]] if sizes[0] > 1 else totals[0]
        is_whole = has_ended[has_stopped].all() and ending >= _SURE
        return float(cost) if is_whole else math.inf, min(round(float(success), 7), 1.0)


def _solved(onward: csr_matrix, per_step: Floats) -> Floats:
    # The factor keeps a cycle with no way out from making this singular.
    system = (identity(len(per_step)) - (1 - 1e-14) * onward).tocsc()
    return splu(system, permc_spec="NATURAL").solve(per_step)


def _iterated(onward: csr_matrix, per_step: Floats) -> Floats:
    totals = per_step
    for _ in range(_MOST_SWEEPS):
        before, totals = totals, per_step + onward @ totals
        if np.abs(totals - before).max() <= 1e-11 * max(totals.max(), 1.0):
            break
    return totals


@kernel
def usable_edges(store: Store, nodes: Integers, column: int, needs_checks: bool) -> Integers:
    edges = np.full(len(nodes), NONE)
    for place, node in enumerate(nodes):
        edge = next_edge(store, node, column)
        if (
            edge != NONE
            and store.link_counts[edge] > 0
            and (store.is_checked[edge] or not needs_checks)
        ):
            edges[place] = edge
    return edges


@kernel
def chain(
    store: Store,
    cache: OutcomeCache,
    nodes: Integers,
    edges: Integers,
    places: Integers,
    firsts: Integers,
    by_state: bool,
) -> tuple[Integers, Integers, Floats, Floats]:
    """The policy as a Markov chain: its steps' rows, columns and chances, and each row's cost."""
    rows, columns, chances, costs = [0], [0], [0.0], np.zeros(firsts[-1])
    for place, node in enumerate(nodes):
        edge = edges[place]
        if edge == NONE:
            continue
        first, end = store.links(edge)
        if not by_state:
            costs[place] = store.costs[edge]
            for link in range(first, end):
                rows.append(place)
                columns.append(places[store.children[link]])
                chances.append(store.chances[link])
            continue
        for index in range(store.sizes[node]):
            state = store.states[store.first_particle[node] + index]
            low, high = cache.rows(state, edge - store.first_edge[node])
            for row in range(low, high):
                link = first + np.searchsorted(
                    store.observations[first:end], cache.observations[row]
                )
                child = store.children[link]
                held = store.states[store.first_particle[child] :][: store.sizes[child]]
                rows.append(firsts[place] + index)
                columns.append(
                    firsts[places[child]] + np.searchsorted(held, cache.next_states[row])
                )
                chances.append(cache.chances[row])
                costs[firsts[place] + index] += cache.chances[row] * cache.costs[row]
    return np.array(rows), np.array(columns), np.array(chances), costs
