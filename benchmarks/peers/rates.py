"""Simulations a second of the Python peers. Runs in their environment; `peers.py` calls it.

Each plans on the problems that it ships, in every form that it ships them. A line of input holds
a case as JSON, and a line of output the rate of each form.
"""

import json
import logging
import random
import sys
import time

import numpy as np
import pomdp_py
from pomdp_py.problems.rocksample import rocksample_problem as rocks
from pomdp_py.problems.rocksample.cythonize import rocksample_problem as cython_rocks
from pomdp_py.problems.tiger import tiger_problem as tiger
from pomdp_py.problems.tiger.cythonize import tiger_problem as cython_tiger
from POMDPPlanners.core.belief import WeightedParticleBelief
from POMDPPlanners.environments.rock_sample_pomdp.rock_sample_pomdp import (
    RockSamplePOMDP,
    create_rock_sample_state,
)
from POMDPPlanners.environments.tiger_pomdp import TigerPOMDP
from POMDPPlanners.planners.mcts_planners.pomcp import POMCP
from POMDPPlanners.planners.mcts_planners.pomcpow import POMCPOW
from POMDPPlanners.utils.action_samplers import DiscreteActionSampler

DISCOUNT, SIZE, START = 0.95, 7, (0, 3)
SIDES = ("tiger-left", "tiger-right")


def drawn_rocks(case, good, bad):
    return [tuple(random.choices((good, bad), k=8)) for _ in range(case["particles"])]


def cython_tiger_problem(belief):
    def table(same):
        chance = {True: same, False: 1 - same}
        return {one: {other: chance[one == other] for other in SIDES} for one in SIDES}

    def setting(listening):
        tables = {"listen": table(listening), "open-left": table(0.5), "open-right": table(0.5)}
        return {side: {action: rows[side] for action, rows in tables.items()} for side in SIDES}

    chances = cython_tiger.build_setting({"obs_probs": setting(0.85), "trans_probs": setting(1.0)})
    return cython_tiger.TigerProblem(
        chances["obs_probs"], chances["trans_probs"], belief.particles[0], belief
    )


def pomdp_py_agents(case):
    if case["problem"] == "tiger":
        sides = random.choices(SIDES, k=case["particles"])
        belief = pomdp_py.Particles([*map(tiger.TigerState, sides)])
        yield "pomdp-py", tiger.TigerProblem(0.15, belief.particles[0], belief).agent
        belief = pomdp_py.Particles([*map(cython_tiger.TigerState, sides)])
        yield "pomdp-py, Cython model", cython_tiger_problem(belief).agent
        return
    places = {tuple(place): rock for rock, place in enumerate(case["rocks"])}
    for name, module, state in (
        ("pomdp-py", rocks, rocks.State),
        ("pomdp-py, Cython model", cython_rocks, cython_rocks.RSState),
    ):
        kinds = drawn_rocks(case, module.RockType.GOOD, module.RockType.BAD)
        states = [state(START, one, False) for one in kinds]
        yield (
            name,
            module.RockSampleProblem(SIZE, 8, states[0], places, pomdp_py.Particles(states)).agent,
        )


def pomdp_py_rate(case, agent):
    planner = pomdp_py.POMCP(
        max_depth=case["depth"],
        planning_time=case["seconds"],
        discount_factor=DISCOUNT,
        exploration_const=case["exploration"],
        rollout_policy=agent.policy_model,
    )
    planner.plan(agent)
    return planner.last_num_sims / planner.last_planning_time


def pomdpplanners_rate(case):
    if case["problem"] == "tiger":
        world = TigerPOMDP(DISCOUNT)
        states = random.choices(world.states, k=case["particles"])
    else:
        places = [(y, x) for x, y in case["rocks"]]
        world = RockSamplePOMDP((SIZE, SIZE), places, START[::-1], sensor_efficiency=20.0)
        states = [create_rock_sample_state(START[::-1], one) for one in drawn_rocks(case, 1, 0)]
    shared = {
        "environment": world,
        "discount_factor": DISCOUNT,
        "depth": case["depth"] - 1,  # it counts from 0
        "exploration_constant": case["exploration"],
        "name": "peer",
        "time_out_in_seconds": case["seconds"],
    }
    if case["solver"] == "pomcp":
        planner = POMCP(**shared)
    else:
        actions = world.get_actions()
        # It stops widening at every action, as ours does.
        widening = {"k_a": len(actions) - 1, "alpha_a": 0.0, "k_o": 3.0, "alpha_o": 0.1}
        planner = POMCPOW(**shared, **widening, action_sampler=DiscreteActionSampler(actions))
    belief = WeightedParticleBelief(states, np.full(len(states), -np.log(len(states))))
    started = time.perf_counter()
    tree, root = planner._learn_tree(belief)  # `action` would also spend time on statistics
    return tree.get_visit_count(root) / (time.perf_counter() - started)


if __name__ == "__main__":
    logging.disable()
    random.seed(0)
    np.random.seed(0)
    for case in map(json.loads, sys.stdin):
        agents = pomdp_py_agents(case) if case["solver"] == "pomcp" else ()
        rates = {name: pomdp_py_rate(case, agent) for name, agent in agents}
        print(json.dumps(rates | {"pomdpplanners": pomdpplanners_rate(case)}), flush=True)
