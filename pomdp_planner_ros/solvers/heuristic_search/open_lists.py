"""POMHDP's queues of belief-action pairs, one for each heuristic, kept for one forward search."""

import heapq
import math

import numpy as np

from ...core.arrays import Floats
from .backups import q_values
from .store import Store

Pair = tuple[int, int]  # a node and an action


class OpenLists:
    """A pair's key is the cost to its belief plus its cost to go. Column 0 is the anchor's."""

    def __init__(self, store: Store, root: int, count: int, slack: float) -> None:
        self._store, self.slack = store, slack
        self._heaps: list[list[tuple[float, Pair]]] = [[] for _ in range(count)]
        self._keys: dict[Pair, Floats] = {}  # an entry with another key is out of date
        self._cost_from_start = {root: 0.0}  # the paper's g
        self._closed_by_anchor: set[Pair] = set()
        self._closed_by_others: set[Pair] = set()

    def add(self, node: int) -> None:
        """Enter or update its pairs, and those of beliefs to which it shows a cheaper way."""
        store, pending = self._store, [node]
        while pending:
            node = pending.pop()
            for action, keys in enumerate(self._cost_from_start[node] + q_values(store, node)):
                self._push((node, action), keys)
                pending += [one for one in self.relax((node, action)) if (one, 0) in self._keys]

    def relax(self, pair: Pair) -> list[int]:
        """The children that are now reached more cheaply."""
        store, edge = self._store, self._store.first_edge[pair[0]] + pair[1]
        cost = self._cost_from_start[pair[0]] + store.costs[edge]
        children = store.children[slice(*store.links(edge))].tolist()
        cheaper = [child for child in children if cost < self._cost_from_start.get(child, math.inf)]
        self._cost_from_start.update(dict.fromkeys(cheaper, cost))
        return cheaper

    def _push(self, pair: Pair, keys: Floats) -> None:
        self._keys[pair] = keys
        for column, heap in enumerate(self._heaps):
            if keys[column] < math.inf and keys[column] <= self.slack * keys[0]:
                heapq.heappush(heap, (keys[column], pair))

    def _head(self, column: int) -> tuple[float, Pair] | None:
        heap = self._heaps[column]
        while heap:
            key, pair = heap[0]
            is_closed = pair in self._closed_by_anchor or (
                column > 0 and pair in self._closed_by_others
            )
            if key == self._keys[pair][column] and not is_closed:
                return key, pair
            heapq.heappop(heap)
        return None

    def is_empty(self) -> bool:
        return self._head(0) is None

    def pop(self, column: int) -> Pair | None:
        """Algorithm 10: the heuristic's best pair if it passes the anchor test, or the anchor's."""
        anchor, own = self._head(0), self._head(column)
        if anchor is None:
            return None
        passes = own is not None and own[0] <= self.slack * anchor[0]
        pair = own[1] if own is not None and passes else anchor[1]
        self.close(pair, by_anchor=not passes)
        return pair

    def close(self, pair: Pair, by_anchor: bool) -> None:
        closed = self._closed_by_anchor if by_anchor else self._closed_by_others
        closed.add(pair)
        self._keys[pair] = np.full(len(self._heaps), math.nan)  # as in MHA*, it leaves every queue
