"""Compiles the searches' kernels ahead of a first decision."""

import numpy as np

from ...belief.splitting import split
from ...core.goal_model import first_fault
from ...core.rng import Rng
from ...jit.kernel import precompile
from . import backups, extraction
from .graph import BeliefGraph
from .queries import OutcomeCache
from .store import Store


def compile_kernels(graph: BeliefGraph, rng: Rng, paper: bool) -> None:
    store, cache = graph.store, graph.queries.cache
    whole, real = np.zeros(1, np.int64), np.zeros(1)
    for call in (
        (first_fault, real[None], 0),
        (split, whole, whole, real),
        (OutcomeCache.refill, cache, cache.slots),
        (OutcomeCache.store, cache, whole, 0, whole, whole, real, whole, real),
        (OutcomeCache.missing, cache, whole, 0),
        (OutcomeCache.gather, cache, whole, real, 0),
        (Store.refill, store),
        (Store.node_for, store, whole, real),
        (Store.link, store, 0, whole, real, whole, whole, real),
        (Store.add_edges, store, 0),
        (Store.links, store, 0),
        (backups.q_values, store, 0),
        (backups.back_up, store, 0, 0),
        (backups.back_up_to_unevaluated, store, 0, 0),
        (backups.next_edge, store, 0, 0),
        (backups.is_tip, store, 0, 0),
        (backups.draw_child, store, 0, rng),
        (backups.policy_nodes, store, 0, 0),
        (backups.improve, store, 0, 0, 0.0, 0),
        (backups.sweep_all, store),
        (backups.remove_traps, store),
        (extraction.usable_edges, store, whole, 0, True),
        (extraction.chain, store, cache, whole, whole, whole, whole, True),
        (Rng.random, rng),
    ):
        precompile(*call)
    if paper:
        precompile(backups.make_greedy, store, 0, 0)
        precompile(backups.tip_and_ancestors, store, whole)
        precompile(backups.improve_values, store, whole, 0.0, 0)
        precompile(backups.choose_by_anchor_test, store, 0, 0.0, 0)
