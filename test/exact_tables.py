"""Small finite POMDPs: made at random, written out as files, and solved exactly to a depth."""

import numpy as np

TIGER = """\
discount: 0.95
values: reward
states: left right
actions: listen open-left open-right
observations: hear-left hear-right
T: listen identity
T: open-left uniform
T: open-right uniform
O: * uniform
O: listen
0.85 0.15
0.15 0.85
R: * : * : * : * 10
R: listen : * : * : * -1
R: open-left : left : * : * -100
R: open-right : right : * : * -100
"""


def dense(tables):
    """T by action, state and next state; O by action, next state and observation."""
    shape = (len(tables.actions), len(tables.states), -1)
    return tables.transitions.toarray().reshape(shape), tables.emissions.toarray().reshape(shape)


def random_text(seed, states=3, actions=2, observations=2, discount=0.9, scale=1.0):
    rng = np.random.default_rng(seed)
    lines = [f"discount: {discount} values: reward states: {states} actions: {actions}"]
    lines.append(f"observations: {observations}")
    for action in range(actions):
        for table, width in (("T", states), ("O", observations)):
            rows = rng.dirichlet(np.full(width, 0.4), states)
            lines.append(f"{table}: {action} " + " ".join(f"{one:.9f}" for one in rows.ravel()))
        for state in range(states):
            lines.append(f"R: {action} : {state} : * : * {scale * rng.uniform(-1, 1)}")
    return "\n".join(lines)


def optimal_q(tables, belief, depth):
    """Each action's value over `depth` steps. `belief` need not sum to 1: values scale with it."""
    transitions, emissions = dense(tables)

    def q(chances, steps):
        values = tables.rewards @ chances
        for action in range(len(values) if steps > 1 else 0):
            joint = (chances @ transitions[action])[:, None] * emissions[action]
            values[action] += tables.discount * sum(q(one, steps - 1).max() for one in joint.T)
        return values

    return q(np.asarray(belief, float), depth)
