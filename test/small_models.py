"""Models with continuous actions whose best actions and values are known."""

import numpy as np

from pomdp_planner_ros import (
    Box,
    Budget,
    Discrete,
    Hybrid,
    Model,
    ParticleFilter,
    Rng,
    make_planner,
)

VARIANTS = {
    "advt": ("advt", {}),
    "advt-r": ("advt", {"cells": "rectangles"}),
    "advt-l0": ("advt", {"lipschitz": 0}),
    "advt-mc": ("advt", {"backup": "monte-carlo"}),
    "pomcpow": ("pomcpow", {}),
    "pomcpow-b": ("pomcpow", {"reuse": True, "backup": "bellman"}),
    "vomcpow": ("vomcpow", {}),
    "vomcpow-b": ("vomcpow", {"reuse": True, "backup": "bellman"}),
}


def decide(variant, model, simulations, seed=0, **settings):
    solver, usual = VARIANTS.get(variant, (variant, {}))
    planner = make_planner(solver, model, {**usual, **settings}, Rng(seed))
    belief = ParticleFilter(model, 2000, Rng(seed)).belief
    return planner, planner.plan(belief, Budget(simulations=simulations))


class Peak(Model):
    """One step, which costs the squared distance from `peak`. Any option but the last costs 1."""

    state_size = observation_size = 1

    def __init__(self, peak, actions=None, wall=np.inf):
        self.peak, self.wall = np.array(peak, dtype=float), wall
        self.actions = actions or Box([-1.0] * len(peak), [1.0] * len(peak))
        self.best_option = len(self.actions.options) - 1

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        cost = 1.0 if 0 <= self.best_option != action[-1] else 0.0
        for axis in range(len(self.peak)):
            cost += (action[axis] - self.peak[axis]) ** 2
        return -cost, True

    def is_legal(self, state, action):
        return action[0] < self.wall

    def log_likelihood(self, action, next_state, observation):
        return 0.0


class Guess(Model):
    """Guess a standard normal number at a cost of the squared error, or pay to measure it first.

    A blind guess is worth -1. One reading leaves a variance of noise^2 / (1 + noise^2).
    """

    actions = Hybrid(Box([-3.0], [3.0]), Discrete("measure", "guess"))
    state_size = 2  # the number, and whether it has been measured
    observation_size = 1
    discount = 1.0

    def __init__(self, price=0.1, noise=0.5, scale=1.0):
        self.price, self.noise, self.scale = price, noise, scale

    def initial_state(self, rng, state):
        state[0] = rng.normal(0.0, 1.0)

    def step(self, state, action, rng, next_state, observation):
        if action[1] == 1:
            return -self.scale * (action[0] - state[0]) ** 2, True
        next_state[1], observation[0] = 1, rng.normal(state[0], self.noise)
        return -self.scale * self.price, False

    def is_legal(self, state, action):
        return action[1] == 1 or state[1] == 0

    def log_likelihood(self, action, next_state, observation):
        return -0.5 * ((observation[0] - next_state[0]) / self.noise) ** 2
