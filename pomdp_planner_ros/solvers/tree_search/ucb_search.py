"""What POMCP, POMCPOW, VOMCPOW and ADVT share. They differ in the actions that a node tries."""

from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.budget import Budget
from ...core.particles import Particles
from ...core.settings import paper_setting, setting
from ...jit.kernel import precompile
from ...jit.record import Record
from ...sampling.survey import reward_span
from .backups import Backups
from .branching import Bins, Widening
from .exchange import Exchange
from .listed_actions import ListedActions
from .pruning import precompile_pruning
from .rounds import Rounds
from .search import TreeSearch, TreeSettings
from .stores import NONE
from .threads import Canceled, spend_together
from .tree import Tree
from .walks import PomcpWalk, Walk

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
        exploration = span if chosen.paper and chosen.exploration is None else chosen.exploration
        self._backups = Backups(tree, sampler.discount, bellman, exploration, span)
        if chosen.paper:
            sampler.measure_actions_unscaled()
        self._chooser = (
            ListedActions(sampler, tree, path, self._backups)
            if model.actions.names
            else self._continuous_chooser()
        )
        branching = self._branching()
        kind = PomcpWalk if model.actions.names and isinstance(branching, Bins) else Walk
        self._walk = kind(sampler, path, self.rng, self._backups, self._chooser, branching)
        if chosen.threads > 1:
            parts = self._chooser, branching, self._walk
            self._exchange = Exchange(self._backups, path, sampler.option_count, *parts)
        if chosen.reuse:
            precompile(Walk.descend, self._walk, 0)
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

    def _compile_sharing(self) -> None:
        self._exchange.compile()

    def _search_together(
        self, belief: Particles, started: float, budget: Budget, canceled: Canceled
    ) -> int:
        team = [
            Rounds(one._simulator(belief), one._exchange, one._root, waits=budget.seconds is None)
            for one in (self, *self._helpers)
        ]
        Rounds.connect(team)

        def work(rounds: Rounds, share: Budget, stopped: Canceled) -> int:
            try:
                done = self._spend(rounds.simulate, started, share, stopped)
                if rounds is not team[0]:
                    rounds.send()
                return done
            finally:
                rounds.leave()

        done = spend_together([partial(work, one) for one in team], self._threads, budget, canceled)
        with self._sampler.naming_faults():
            team[0].receive(waits=False)
        return done

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        return trusted_best(self._tree, edges, 0.0 if self.settings.paper else _TRUSTED_SHARE)


def trusted_best(
    tree: Tree, edges: list[int], share: float = _TRUSTED_SHARE
) -> tuple[Floats, int, float]:
    values, visits = tree.edge_value[edges], tree.edge_visits[edges]
    best = int(np.where(visits >= share * visits.max(), values, -np.inf).argmax())
    return (np.arange(len(edges)) == best).astype(float), best, float(values[best])
