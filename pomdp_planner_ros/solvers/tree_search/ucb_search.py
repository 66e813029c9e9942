"""What POMCP, POMCPOW, VOMCPOW and ADVT share. They differ in the actions that a node tries."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numba import types

from ...core.arrays import Floats
from ...core.rng import Rng
from ...core.settings import paper_setting, setting
from ...jit.kernel import kernel, precompile
from ...jit.record import Bound, Record
from ...jit.vectors import copy_into
from ...sampling.sampler import Sampler
from ...sampling.survey import reward_span
from .backups import Backups
from .branching import Bins, Widening
from .listed_actions import ListedActions
from .pruning import precompile_pruning
from .search import SearchPath, TreeSearch, TreeSettings
from .stores import NONE
from .tree import Tree

# The action taken has at least this share of the most visits, as a mean of a few proves little.
_TRUSTED_SHARE = 0.1


def exploration_setting() -> Any:
    return setting(
        None,
        "UCB constant; unset, it follows the spread of returns",
        "reward",
        at_least=0,
        search=(0.01, 2),
    )


def backup_setting(default: str) -> Any:
    meaning = "Back up each simulation's own return, or the child's highest value"
    return setting(default, meaning, choices=("monte-carlo", "bellman"), search=True)


def reuse_setting(default: bool) -> Any:
    return setting(default, "Keep the subtree under what was done and seen", search=True)


def contrast_setting(default: bool) -> Any:
    return setting(default, "Widen less where observations hardly tell states apart", search=True)


@dataclass(frozen=True)
class UcbSettings(TreeSettings):
    paper: bool = paper_setting()
    exploration: float | None = exploration_setting()
    backup: str = backup_setting("monte-carlo")
    reuse: bool = reuse_setting(True)


@dataclass(frozen=True)
class WideningSettings(UcbSettings):
    observation_widening: float = setting(
        3.0,
        "k: under widening an action has about k N^alpha observations",
        above=0,
        search=(0.5, 20),
    )
    observation_exponent: float = setting(
        0.1, "Alpha of observation widening", at_least=0, at_most=1, search=(0, 0.5)
    )
    widen_by_contrast: bool = contrast_setting(False)


UcbSettingsT = TypeVar("UcbSettingsT", bound=UcbSettings)


class UcbSearch(TreeSearch[UcbSettingsT]):
    """A subclass that takes continuous actions supplies `_continuous_chooser`."""

    def _set_up(self) -> None:
        model = self.model
        sampler, tree, path, chosen = self._sampler, self._tree, self._path, self.settings
        bellman, span = chosen.backup == "bellman", reward_span(sampler)
        self._backups = Backups(tree, sampler.discount, bellman, chosen.exploration, span)
        self._chooser = (
            ListedActions(sampler, tree, path, self._backups)
            if model.actions.names
            else self._continuous_chooser()
        )
        branching = self._branching()
        kind = _PomcpWalk if model.actions.names and isinstance(branching, Bins) else _Walk
        self._walk = kind(sampler, path, self.rng, self._backups, self._chooser, branching)
        if chosen.reuse:
            precompile(_Walk.descend, self._walk, 0)
            precompile_pruning(tree)

    def _continuous_chooser(self) -> Record:
        """A record with `choose(node)`: the edge to simulate, or NONE if the tree is full."""
        raise NotImplementedError

    def _observation_widening(self) -> WideningSettings | None:
        """The settings by which observations widen, or None if they are binned."""
        return None

    def _branching(self) -> Bins | Widening:
        chosen = self._observation_widening()
        if chosen is None:
            return Bins(self._tree, self._path, self._sampler.observation_radius)
        rule = (chosen.observation_widening, chosen.observation_exponent, chosen.widen_by_contrast)
        return Widening(self._sampler, self._tree, self._path, self.rng, *rule)

    def _typical_node(self) -> tuple[int, int]:
        edges = min(len(self.model.actions.names), 8) or 2
        return edges, 12 if self._observation_widening() else 0

    def observe(self, action: Floats, observation: Floats | None) -> None:
        for helper in self._helpers:
            helper.observe(action, observation)
        if observation is None or not self.settings.reuse:
            self._root = NONE
        elif self._root != NONE:
            self._path.actions[0], self._path.observations[0] = action, observation
            self._root = self._walk.descend(self._root)
        self._next_root = self._root

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._walk.run(self._root, states, cumulative_weights, count)

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        return trusted_best(self._tree, edges)


def trusted_best(tree: Tree, edges: list[int]) -> tuple[Floats, int, float]:
    values, visits = tree.edge_value[edges], tree.edge_visits[edges]
    best = int(np.where(visits >= _TRUSTED_SHARE * visits.max(), values, -np.inf).argmax())
    return (np.arange(len(edges)) == best).astype(float), best, float(values[best])


class _Walk(Record):
    def __init__(
        self,
        sampler: Sampler,
        path: SearchPath,
        rng: Rng,
        backups: Backups,
        chooser: Record,
        branching: Bins | Widening,
    ) -> None:
        self.sampler, self.path, self.rng = sampler, path, rng
        self.tree: Tree = backups.tree
        self.backups = backups
        self.depth = len(path.edges)
        self._join(chooser, branching)

    def _join(self, chooser: Any, branching: Any) -> None:
        # Behind fixed signatures, each part is compiled once instead of once for each pairing.
        row = types.int64
        self.choose: Any = Bound(chooser, "choose", row(row))
        self.follow: Any = Bound(branching, "follow", types.Tuple((row, types.boolean))(row))
        self.find: Any = Bound(branching, "find", row(row))

    @kernel
    def run(self, root: int, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self.path.nodes[0] = root
        for _ in range(count):
            copy_into(self.path.state, states[self.rng.choose(cumulative_weights)])
            self.simulate(root)

    def simulate(self, node: int) -> None:
        """Go down to a terminal state, a new node or the depth, and back up."""
        sampler, tree, path = self.sampler, self.tree, self.path
        steps, terminal, is_new = 0, False, False
        while not is_new:
            edge = self.choose(node)
            if edge == NONE:
                break
            action = tree.first_action(edge, path.actions[0])
            reward, terminal = sampler.step(
                path.state, action, self.rng, path.next_state, path.observations[0]
            )
            copy_into(path.state, path.next_state)
            path.nodes[steps], path.edges[steps], path.rewards[steps] = node, edge, reward
            steps += 1
            if terminal or steps == self.depth:
                break
            node, is_new = self.follow(edge)
        value = 0.0
        if not terminal:
            value = sampler.estimate_value(path.state, self.depth - steps, self.rng)
        self.backups.back_up(path, steps, value)

    @kernel
    def descend(self, node: int) -> int:
        """The child under the path's first action and observation, or NONE."""
        edge = self.tree.find_edge(node, self.path.actions, 1)
        return NONE if edge == NONE else self.find(edge)


class _PomcpWalk(_Walk):
    """Its parts are so quick that it pays to compile this pairing in one piece."""

    def _join(self, chooser: ListedActions, branching: Bins) -> None:
        self.listed, self.bins = chooser, branching

    def choose(self, node: int) -> int:
        return self.listed.choose(node)

    def follow(self, edge: int) -> tuple[int, bool]:
        return self.bins.follow(edge)

    def find(self, edge: int) -> int:
        return self.bins.find(edge)
