"""Which child an observation leads to: bins, or progressive widening with weighted particles."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from .search import SearchPath
from .stores import EDGES, NODES, NONE
from .tree import Tree

_MOST_LOG_RATIO = 300.0  # keeps a sum of weights finite
# An edge's observations say next to nothing if this many weights have had less than this contrast.
_SURE_WEIGHINGS, _FAINT_CONTRAST = 30, 0.1


@dataclass
class Bins(Record):
    """An observation joins the nearest branch within the model's radius, or opens a new one."""

    tree: Tree
    path: SearchPath
    radius: float

    def follow(self, edge: int) -> tuple[int, bool]:
        """The child for the path's observation (NONE in a full tree), and whether it is new."""
        child = self.find(edge)
        if child != NONE:
            return child, False
        return self.tree.add_child(edge, self.path.observations), True

    def find(self, edge: int) -> int:
        """The child that stands for the belief after the path's observation, or NONE."""
        return self.tree.nearest_child(edge, self.path.observations, self.radius)


class Widening(Record):
    """An edge has about k N^alpha children, each a belief of weighted particles (POMCPOW).

    Once it has them, a state joins a drawn child with the likelihood of that child's observation
    as its weight, and the simulation goes on from a particle drawn by weight. If `by_contrast`,
    k shrinks for an edge whose observations hardly tell states apart.
    """

    def __init__(
        self,
        sampler: Sampler,
        tree: Tree,
        path: SearchPath,
        rng: Rng,
        factor: float,
        exponent: float,
        by_contrast: bool,
    ) -> None:
        self.sampler, self.tree, self.path, self.rng = sampler, tree, path, rng
        self.factor, self.exponent, self.by_contrast = factor, exponent, by_contrast
        self.sightings = tree.column(NODES, np.int64)  # times its very observation was drawn
        self.first_log_likelihood = tree.column(NODES, float)  # weights are relative to it
        self.weighings = tree.column(EDGES, np.int64)
        self.contrast_sum = tree.column(EDGES, float)

    def follow(self, edge: int) -> tuple[int, bool]:
        """As for bins, but it may replace the path's state."""
        tree = self.tree
        child = tree.nearest_child(edge, self.path.observations, 0.0)
        if child != NONE:
            # This state is already a draw from that belief: a weight would count the reading twice.
            self.sightings[child] += 1
            return child, False
        if tree.child_count[edge] == 0:
            self.weighings[edge], self.contrast_sum[edge] = 0, 0.0
        factor = self.factor * self.contrast(edge) if self.by_contrast else self.factor
        if may_widen(tree.child_count[edge], tree.edge_visits[edge], factor, self.exponent):
            child = self.open_branch(edge)
            if child != NONE or tree.child_count[edge] == 0:
                return child, True
        child = self.draw_child(edge)
        self.weigh_in(edge, child)
        if tree.particle_count[child] == 0:
            return NONE, True
        copy_into(self.path.state, tree.particle_by_weight(child, self.rng.random()))
        return child, False

    def find(self, edge: int) -> int:
        """A lone child stands for every observation, if they all say next to nothing."""
        tree = self.tree
        child = tree.nearest_child(edge, self.path.observations, 0.0)
        if child == NONE and self.by_contrast and tree.child_count[edge] == 1:
            sure = self.weighings[edge] >= _SURE_WEIGHINGS
            return (
                tree.first_child[edge] if sure and self.contrast(edge) < _FAINT_CONTRAST else NONE
            )
        return child

    def contrast(self, edge: int) -> float:
        """From 0, if the edge's observations fit all states alike, to 1, if they tell all apart."""
        return self.contrast_sum[edge] / max(self.weighings[edge], 1)

    def open_branch(self, edge: int) -> int:
        child = self.tree.add_child(edge, self.path.observations)
        if child != NONE:
            self.sightings[child] = 1
            self.first_log_likelihood[child] = self.log_likelihood(edge, child)
            if self.first_log_likelihood[child] == -math.inf:
                raise ValueError("log_likelihood() rules out an observation that step() drew")
            self.tree.add_particle(child, self.path.state, 1.0)
        return child

    def weigh_in(self, edge: int, child: int) -> None:
        log_ratio = self.log_likelihood(edge, child) - self.first_log_likelihood[child]
        weight = math.exp(min(log_ratio, _MOST_LOG_RATIO))
        self.weighings[edge] += 1
        self.contrast_sum[edge] += ((1.0 - weight) / (1.0 + weight)) ** 2
        if weight > 0.0:
            self.tree.add_particle(child, self.path.state, weight)

    def log_likelihood(self, edge: int, child: int) -> float:
        action, observation = self.tree.action(edge, 0), self.tree.observation(child)
        return self.sampler.log_likelihood(action, self.path.state, observation)

    def draw_child(self, edge: int) -> int:
        """In proportion to their sightings."""
        tree = self.tree
        total, child = 0, tree.first_child[edge]
        while child != NONE:
            total += self.sightings[child]
            child = tree.next_sibling[child]
        left, child = self.rng.integers(total), tree.first_child[edge]
        while left >= self.sightings[child]:
            left -= self.sightings[child]
            child = tree.next_sibling[child]
        return child


@kernel
def may_widen(branches: int, visits: int, factor: float, exponent: float) -> bool:
    """The rule of progressive widening: branches <= k N^alpha."""
    return branches == 0 or branches <= factor * float(visits) ** exponent
