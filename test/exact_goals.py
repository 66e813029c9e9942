"""Small random goal POMDPs with cycles and dead ends, and their exact costs by value iteration."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from pomdp_planner_ros import Belief, Discrete, GoalModel, Outcomes


class RandomGoals(GoalModel):
    """A hidden kind of world, and a place. Place 0 is the goal, and the last two trap the robot.

    A move rules some kinds out and favours none of the rest, so there are finitely many beliefs.
    Some moves also hide where they end, which the next move reveals.
    """

    actions = Discrete("a", "b", "c")
    kinds, places = 3, 9

    def __init__(self, seed, dead_end_cost=math.inf):
        self.seed, self.dead_end_cost = seed, dead_end_cost
        rng = np.random.default_rng(seed)
        self._rows = {}
        for place, action in np.ndindex(self.places, 3):
            is_trap = place >= self.places - 2
            odds = np.array([not is_trap] * (self.places - 2) + [0.6, 0.6])
            ends = rng.choice(self.places, (2, 2), p=odds / odds.sum())
            groups = rng.integers(2, size=self.kinds) * (rng.random() < 0.4)
            for kind in range(self.kinds):
                cost = math.inf if rng.random() < 0.04 else rng.uniform(0.5, 3)
                own = ends[groups[kind]]
                self._rows[kind * self.places + place, action] = [
                    (kind * self.places + end, self._sight(place, end, groups[kind]), cost, chance)
                    for end, chance in zip(own, (Fraction(1, 4), Fraction(3, 4)), strict=True)
                ]
        self._q = self._seen_q_values() * rng.uniform(0.3, 1, (self.kinds * self.places, 1))
        self._guesses = rng.uniform(0, 20, (2, len(self._q)))

    def _sight(self, place, end, group):
        hidden = place in (1, 2) and end in (3, 4, 5)
        return int(2 * (self.places if hidden else end) + group + 100 * place)

    def _seen_q_values(self):
        """A few sweeps from 0, so the traps' values are finite and only a search finds them."""
        q = np.zeros((self.kinds * self.places, 3))
        for _ in range(6):
            values = q.min(axis=1).clip(max=self.dead_end_cost)
            for (state, action), rows in self._rows.items():
                if state % self.places:
                    q[state, action] = sum(float(p) * (c + values[end]) for end, _, c, p in rows)
        return q

    def initial_belief(self):
        return Belief.of(np.arange(self.kinds) * self.places + 1, [1, 2, 1])

    def goal_states(self, states):
        return states % self.places == 0

    def transitions(self, states, action):
        rows = [
            (end, seen, cost, source, float(chance))
            for source, state in enumerate(states)
            for end, seen, cost, chance in self._rows[state, action]
        ]
        return Outcomes(*np.array(rows).T)

    def state_heuristic(self, states):
        return self._q[states].min(axis=1).clip(max=self.dead_end_cost)

    def state_q_values(self, states):
        return self._q[states]

    def other_heuristics(self, belief):
        return self._guesses[:, belief.states] @ belief.weights


class CheckedGoals(RandomGoals):
    def is_valid(self, state, action):
        return (7 * state + 3 * action + self.seed) % 17 != 0


class Corridor(GoalModel):
    """One way and no dead end, so only stagnation can make POMHDP rebranch."""

    actions = Discrete("on")

    def __init__(self, guesses):
        self.guesses = guesses  # one for each place before the goal

    def initial_belief(self):
        return Belief.of([0])

    def goal_states(self, states):
        return states == len(self.guesses)

    def transitions(self, states, action):
        return Outcomes(states + 1, 0, 1.0)

    def other_heuristics(self, belief):
        return [self.guesses[belief.states[0]]]


class Roads(GoalModel):
    """From place 0 to place 9. Each place has the ends of its two roads, and some guesses."""

    actions = Discrete("first", "second")

    def __init__(self, roads, guesses):
        self.roads, self.guesses = roads, guesses

    def initial_belief(self):
        return Belief.of([0])

    def goal_states(self, states):
        return states == 9

    def transitions(self, states, action):
        return Outcomes([self.roads[state][action] for state in states], 0, 1.0)

    def other_heuristics(self, belief):
        return self.guesses[belief.states[0]]


def exact_cost(model):
    """Over all reachable beliefs, in exact fractions."""
    start = tuple((int(s), Fraction(w)) for s, w in zip(*model.initial_belief(), strict=True))
    numbers, beliefs, choices = {start: 1}, [start], []  # 0 is the goal
    for belief in beliefs:
        for action in range(3):
            cost, groups = 0.0, defaultdict(lambda: defaultdict(Fraction))
            for state, weight in belief:
                for end, seen, own, chance in model._rows[state, action]:
                    cost += float(weight * chance) * (
                        own if model.is_valid(state, action) else math.inf
                    )
                    groups[seen if end % model.places else None][int(end)] += weight * chance
            links = []
            for seen, group in groups.items():
                total = sum(group.values())
                child = tuple(sorted((state, weight / total) for state, weight in group.items()))
                if seen is not None and child not in numbers:
                    numbers[child] = len(numbers) + 1
                    beliefs.append(child)
                links.append((0 if seen is None else numbers[child], float(total)))
            choices.append((cost, links))
        assert len(beliefs) < 5000
    costs = np.array([cost for cost, _ in choices])
    onward = np.zeros((len(choices), len(beliefs) + 1))
    for row, (_, links) in enumerate(choices):
        for child, chance in links:
            onward[row, child] += chance
    # Giving up is allowed at a price so high that only a true dead end makes it worth while.
    price = min(model.dead_end_cost, 1e12)
    values = np.append(0.0, np.full(len(beliefs), price))
    for _ in range(100_000):
        before = values.copy()
        values[1:] = (costs + onward @ values).reshape(-1, 3).min(axis=1).clip(max=price)
        if np.allclose(before, values, rtol=1e-13, atol=0):
            break
    return values[1] if values[1] < 1e5 else math.inf
