"""What the searches over a reference policy's macro-actions share: drawing and taking them."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.model import TO_ANYWHERE
from ...core.rng import Rng
from ...core.settings import paper_setting, setting
from ...jit.record import Record
from ...jit.vectors import copy_into, squared_distance
from ...sampling.sampler import Sampler
from .branching import may_widen
from .heuristics import ENTROPY_SAMPLE, HEURISTICS, choose_target
from .search import SearchPath, TreeSettings
from .stores import NONE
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


class MacroWalk(Record):
    def __init__(
        self, sampler: Sampler, tree: Tree, path: SearchPath, rng: Rng, settings: MacroSettings
    ) -> None:
        self.sampler, self.tree, self.path, self.rng = sampler, tree, path, rng
        self.model_rng = rng  # draws the states and their steps; `rng` draws the actions
        self.depth, self.rollout_depth = settings.depth, settings.rollout_depth
        self.is_uniform = settings.reference == "uniform"
        self.heuristic, self.epsilon = HEURISTICS[settings.heuristic], settings.epsilon
        self.widens_observations = settings.observations == "widening"
        self.observation_widening = settings.observation_widening
        self.observation_exponent = settings.observation_exponent
        self.sample = np.zeros((ENTROPY_SAMPLE, len(path.state)))
        self.has_companion = settings.companion
        self.companion = np.zeros((2, len(path.state)))  # its state, and room for the next
        self.companion_saw = np.zeros(path.observations.shape[1])

    def begin(self, states: Floats, cumulative_weights: Floats) -> None:
        copy_into(self.path.state, states[self.model_rng.choose(cumulative_weights)])
        if self.has_companion:
            copy_into(self.companion[0], states[self.model_rng.choose(cumulative_weights)])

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

    def draw_edge(self, node: int, sample: Floats) -> int:
        """A macro-action for a belief of which `sample` is drawn. Equal ones share an edge."""
        sampler, actions, rng = self.sampler, self.path.actions, self.rng
        target = choose_target(self.heuristic, sample, sampler.state_resolution, rng)
        if self.epsilon > 0.0 and rng.random() < self.epsilon:
            target = TO_ANYWHERE
        # The plan starts from a particle drawn apart from the simulated state; otherwise
        # each new action would be judged first in the very state that it was made for.
        first = int(self.has_companion and len(sample) > 1)
        source, length = sample[first + rng.integers(len(sample) - first)], 1
        if self.is_uniform:
            sampler.draw_uniform_action(source, rng, actions[0])
        else:
            length = sampler.draw_macro_action(source, target, rng, actions)
        if length == 0:
            return NONE
        edge = self.tree.find_edge(node, actions, length)
        return self.tree.add_edge(node, actions, length) if edge == NONE else edge

    def execute(self, edge: int) -> tuple[float, bool]:
        """Step the path's state through a macro-action. Returns its discounted reward."""
        path = self.path
        total, weight = 0.0, 1.0
        for step in range(self.tree.edge_length[edge]):
            action, observation = self.tree.action(edge, step), path.observations[step]
            reward, terminal = self.sampler.step(
                path.state, action, self.model_rng, path.next_state, observation
            )
            copy_into(path.state, path.next_state)
            total += weight * reward
            weight *= self.sampler.discount
            if terminal:
                return total, True
            if self.has_companion:
                self.accompany(action, observation)
        return total, False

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
        return self.sampler.estimate_value(self.path.state, remaining, self.rng)
