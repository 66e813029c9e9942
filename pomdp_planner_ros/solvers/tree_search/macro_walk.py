"""What the searches over a reference policy's macro-actions share: drawing and taking them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.budget import Budget
from ...core.model import TO_ANYWHERE
from ...core.particles import Particles
from ...core.planner import Decision, Planner
from ...core.rng import Rng
from ...core.settings import added_setting, paper_setting, setting
from ...jit.kernel import precompile
from ...jit.record import Record
from ...jit.vectors import copy_into, squared_distance
from ...sampling.sampler import Sampler
from .branching import may_widen
from .heuristics import ENTROPY_SAMPLE, HEURISTICS, choose_target
from .search import SearchPath, TreeSearch, TreeSettings, TreeSettingsT
from .stores import NONE
from .strata import evenly_spread_row
from .tree import Tree


@dataclass(frozen=True)
class MacroSettings(TreeSettings):
    paper: bool = paper_setting()
    reference: str = setting(
        "model",
        "The model's reference policy, or uniform primitive actions as in Ref-Basic",
        choices=("model", "uniform"),
    )
    heuristic: str = setting(
        "dynamic",
        "How the reference policy chooses where to head",
        choices=tuple(HEURISTICS),
        search=True,
    )
    epsilon: float = setting(0.0, "Chance that it heads anywhere instead", at_least=0, at_most=1)
    companion: bool = setting(
        False, "Plan for a second state that has seen the same so far", search=True
    )
    observations: str = setting(
        "bins",
        "Branch on observations by the model's radius, or by widening",
        choices=("bins", "widening"),
    )
    observation_widening: float = setting(3.0, "Beta of observation widening", above=0)
    observation_exponent: float = setting(
        0.25, "Alpha of observation widening", at_least=0, at_most=1
    )
    rollout_depth: int = setting(
        10, "Steps of a rollout beyond the depth, if the model has no leaf value", at_least=0
    )
    reference_rollouts: bool = added_setting(
        False, "Rollouts follow the model's reference policy, not its rollout policy"
    )
    frugal: bool = added_setting(False, "Make the most of a few hundred simulations or fewer")


PAIRED = "Try the root's actions on the same states and the same noise"
# What ROP-RAS3 and R-POMCP share in the paper.
PAPER_SETTINGS: dict[str, Any] = {
    "heuristic": "dynamic",
    "companion": False,
    "paired": False,
    "frugal": False,
    "leaf_values": False,
    "reference_rollouts": True,
}


def shared_hints(
    solver: type[Planner], by_solver: Mapping[str, Mapping[str, Any]]
) -> Mapping[str, Any]:
    """A solver's own hints, over those of ROP-RAS3's that it understands."""
    known = {field.name for field in fields(solver.settings_type)}
    shared = {name: hint for name, hint in by_solver.get("rop-ras3", {}).items() if name in known}
    return {**shared, **by_solver.get(solver.name, {})}


class MacroSearch(TreeSearch[TreeSettingsT]):
    """A subclass's `_set_up` makes `_search`, a `MacroWalk` with a method `run`."""

    _search: Any

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        if self._search.is_frugal:
            self._check_belief(belief)
            belief = _in_a_row(belief)
        return super().plan(belief, budget, canceled)

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._search.run(self._root, states, cumulative_weights, count)

    def _compile(self) -> None:
        precompile(Rng.integers, self.rng, 0)
        precompile(Rng.random, self.rng)
        super()._compile()

    def _agree_with(self, lead: "MacroSearch") -> None:
        if self._search.is_frugal:
            self._search.first_share[0] = self.rng.random()
        if self._search.is_paired:
            seed = self.rng.integers(1 << 50) if lead is self else lead._search.common_seed[0]
            self._search.common_seed[0] = seed


def _in_a_row(belief: Particles) -> Particles:
    """Sorted along its widest axis, so that evenly spread shares of its weight are strata."""
    offsets = belief.states - belief.mean()
    axis = np.linalg.eigh(offsets.T @ (offsets * belief.weights[:, None]))[1][:, -1]
    order = np.argsort(offsets @ axis, kind="stable")
    return Particles(belief.states[order], belief.weights[order])


class MacroWalk(Record):
    def __init__(
        self,
        sampler: Sampler,
        tree: Tree,
        path: SearchPath,
        rng: Rng,
        settings: MacroSettings,
        is_paired: bool,
    ) -> None:
        self.sampler, self.tree, self.path, self.rng = sampler, tree, path, rng
        # Common random numbers: the n-th visit of every root edge starts from the same seed.
        self.is_paired, self.common_seed = is_paired, np.zeros(1, np.int64)
        self.model_rng = Rng() if is_paired else rng  # draws states and steps; `rng` draws actions
        self.is_frugal, self.first_share = settings.frugal, np.zeros(1)
        # A frugal search pairs all that follows a root edge, the reference policy's draws too.
        self.pairs_deeply, self.next_seed = is_paired and settings.frugal, np.zeros(1, np.int64)
        self.deep_rng = self.model_rng if self.pairs_deeply else rng
        self.rolls_reference = (
            settings.reference_rollouts
            and settings.reference == "model"
            and sampler.has_macro_actions
            and not sampler.has_leaf_value
        )
        self.depth, self.rollout_depth = settings.depth, settings.rollout_depth
        self.is_uniform = settings.reference == "uniform"
        self.heuristic, self.epsilon = HEURISTICS[settings.heuristic], settings.epsilon
        self.widens_observations = settings.observations == "widening"
        self.observation_widening = settings.observation_widening
        self.observation_exponent = settings.observation_exponent
        self.sample = np.zeros((ENTROPY_SAMPLE, len(path.state)))
        self.lone_sample = np.zeros((2, len(path.state)))  # a rollout's state and its companion
        self.has_companion = settings.companion
        self.companion = np.zeros((2, len(path.state)))  # its state, and room for the next
        self.companion_saw = np.zeros(path.observations.shape[1])

    def begin(self, edge: int, states: Floats, cumulative_weights: Floats) -> None:
        """Draw the state for a simulation through this edge of the root."""
        if self.is_paired and edge != NONE:
            self.model_rng.reseed(self.common_seed[0] + self.tree.edge_visits[edge])
        if self.pairs_deeply:
            self.next_seed[0] = self.model_rng.integers(1 << 50)
        if self.is_frugal and edge != NONE:
            visits = self.tree.edge_visits[edge]
            row = evenly_spread_row(cumulative_weights, self.first_share[0], visits)
            copy_into(self.path.state, states[row])
        else:
            copy_into(self.path.state, states[self.model_rng.choose(cumulative_weights)])
        if self.has_companion:
            copy_into(self.companion[0], states[self.model_rng.choose(cumulative_weights)])

    def realign(self) -> None:
        """Between macro-actions, whose lengths differ and so put paired streams out of step."""
        if self.pairs_deeply:
            self.model_rng.reseed(self.next_seed[0])
            self.next_seed[0] += 1

    def sample_root(self, states: Floats, cumulative_weights: Floats) -> None:
        for row in range(ENTROPY_SAMPLE):
            copy_into(self.sample[row], states[self.rng.choose(cumulative_weights)])

    def recent_particles(self, node: int) -> Floats:
        tree = self.tree
        tree.add_particle(node, self.path.state, 1.0)
        copy_into(self.sample[0], self.path.state)
        count = max(1, min(tree.particle_count[node], ENTROPY_SAMPLE))
        for row in range(1, count):
            copy_into(self.sample[row], tree.particle(node, tree.particle_count[node] - 1 - row))
        if self.has_companion:
            count = max(count, 2)
            copy_into(self.sample[count - 1], self.companion[0])
        return self.sample[:count]

    def draw_edge(self, node: int, sample: Floats, is_root: bool) -> int:
        """A macro-action for a belief of which `sample` is drawn. Equal ones share an edge."""
        length = self.draw_actions(sample, self.rng if is_root else self.deep_rng)
        actions = self.path.actions
        if length == 0:
            return NONE
        edge = self.tree.find_edge(node, actions, length)
        return self.tree.add_edge(node, actions, length) if edge == NONE else edge

    def draw_actions(self, sample: Floats, rng: Rng) -> int:
        """Into the path's `actions`. Returns how many."""
        sampler, actions = self.sampler, self.path.actions
        target = choose_target(self.heuristic, sample, sampler.state_resolution, rng)
        if self.epsilon > 0.0 and rng.random() < self.epsilon:
            target = TO_ANYWHERE
        source = self.source(sample, rng)
        if self.is_uniform:
            sampler.draw_uniform_action(source, rng, actions[0])
            return 1
        return sampler.draw_macro_action(source, target, rng, actions)

    def source(self, sample: Floats, rng: Rng) -> Floats:
        """Drawn apart from the simulated state, or a new action would first be judged in the very
        state that it was made for."""
        first = int(self.has_companion and len(sample) > 1)
        return sample[first + rng.integers(len(sample) - first)]

    def execute(self, edge: int) -> tuple[float, bool]:
        """Step the path's state through a macro-action. Returns its discounted reward."""
        total, weight = 0.0, 1.0
        for step in range(self.tree.edge_length[edge]):
            reward, terminal = self.advance(self.tree.action(edge, step), step)
            total += weight * reward
            weight *= self.sampler.discount
            if terminal:
                return total, True
        self.realign()
        return total, False

    def advance(self, action: Floats, step: int) -> tuple[float, bool]:
        path, observation = self.path, self.path.observations[step]
        reward, terminal = self.sampler.step(
            path.state, action, self.model_rng, path.next_state, observation
        )
        copy_into(path.state, path.next_state)
        if self.has_companion and not terminal:
            self.accompany(action, observation)
        return reward, terminal

    def accompany(self, action: Floats, seen: Floats) -> None:
        """If a reading tells the two apart, the simulated state counts as found.

        Seeing nothing, which is all zeros, finds nothing: the companion then just stays behind.
        """
        state, following, saw = self.companion[0], self.companion[1], self.companion_saw
        _, terminal = self.sampler.step(state, action, self.model_rng, following, saw)
        if not terminal and squared_distance(saw, seen) <= self.sampler.observation_radius**2:
            copy_into(state, following)
        elif seen.any():
            copy_into(state, self.path.state)

    def choose_child(self, edge: int) -> int:
        """Observation binning, or progressive widening."""
        tree, observations = self.tree, self.path.observations
        radius = self.sampler.observation_radius
        if self.widens_observations:
            factor, exponent = self.observation_widening, self.observation_exponent
            is_open = may_widen(tree.child_count[edge], tree.edge_visits[edge], factor, exponent)
            radius = 0.0 if is_open else math.inf
        child = tree.nearest_child(edge, observations, radius)
        return tree.add_child(edge, observations) if child == NONE else child

    def estimate(self, steps: int) -> float:
        """Of the path's state, which is so many steps below the root."""
        remaining = max(self.depth - steps, 0) + self.rollout_depth
        if self.rolls_reference:
            return self.roll_out(remaining)
        return self.sampler.estimate_value(self.path.state, remaining, self.rng)

    def roll_out(self, steps: int) -> float:
        """The return of the reference policy, which sees what it would at new nodes."""
        total, weight, sample = 0.0, 1.0, self.lone_sample
        while steps > 0:
            copy_into(sample[0], self.path.state)
            copy_into(sample[1], self.companion[0])
            self.realign()
            length = self.draw_actions(sample[: 1 + self.has_companion], self.deep_rng)
            for step in range(min(length, steps)):
                reward, terminal = self.advance(self.path.actions[step], step)
                total += weight * reward
                weight *= self.sampler.discount
                if terminal:
                    return total
            steps -= max(length, 1)
        return total
