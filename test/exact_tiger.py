"""Tiger solved exactly to a fixed depth. A belief is the chance that the tiger is on the left."""

import numpy as np

from pomdp_planner_ros import Particles

DISCOUNT, ACCURACY = 0.95, 0.85


def belief_of(left):
    return Particles([[0], [1]], [left, 1 - left])


def q_value(left, actions, depth, value):
    """The return of a sequence of actions, followed by `value(left, depth)`."""
    if not actions:
        return value(left, depth) if depth > 0 else 0.0
    if actions[0] == 0:
        heard = left * ACCURACY + (1 - left) * (1 - ACCURACY)
        reward = -1
        branches = [
            (heard, left * ACCURACY / heard),
            (1 - heard, left * (1 - ACCURACY) / (1 - heard)),
        ]
    else:
        eaten = left if actions[0] == 1 else 1 - left
        reward, branches = 10 - 110 * eaten, [(1.0, 0.5)]
    future = sum(
        chance * q_value(after, actions[1:], depth - 1, value) for chance, after in branches
    )
    return reward + DISCOUNT * future


def optimal_q(left, depth):
    return np.array(
        [q_value(left, [a], depth, lambda b, d: optimal_q(b, d).max()) for a in range(3)]
    )


def reference_solution(left, depth, reference, eta):
    """Equations 7 to 9: the value, Q-values and policy. `reference` maps sequences to chances."""

    def value(belief, steps):
        return reference_solution(belief, steps, reference, eta)[0]

    q = np.array([q_value(left, actions, depth, value) for actions in reference])
    weights = np.array(list(reference.values())) * np.exp(eta * (q - q.max()))
    return q.max() + np.log(weights.sum()) / eta, q, weights / weights.sum()
