"""Simulations a second beside pomdp-py and pomdpplanners, taking turns on one core."""

import json
import subprocess
import sys

import numpy as np
from common import PEERS, ROOT, heading, row, section
from plain_models import PlainRockSample, PlainTiger

from pomdp_planner_ros import Budget, ParticleFilter, make_planner
from pomdp_planner_ros.problems.rocksample import RockSample
from pomdp_planner_ros.problems.tiger import Tiger

ROUNDS, SECONDS, PARTICLES = 9, 0.3, 1000
MODELS = {"tiger": Tiger, "rocksample": RockSample}
PLAIN = {"tiger": PlainTiger, "rocksample": PlainRockSample}
# pomdpplanners' POMCPOW rolls out to a depth of 10, whatever it is told.
DEPTHS = {"pomcp": 20, "pomcpow": 10}
PEER_NAMES = ("pomdp-py", "pomdpplanners", "pomdp-py, Cython model")


def own_rate(model, solver, is_compiled):
    model.compiled = is_compiled
    settings = {"depth": DEPTHS[solver], "exploration": model.reward_span, "leaf_values": False}
    planner, belief = make_planner(solver, model, settings), ParticleFilter(model, PARTICLES).belief

    def rate(budget):
        decision = planner.plan(belief, budget)
        return decision.simulations / decision.seconds

    return rate


def measure(peers, problem, solver):
    """Medians over the rounds, of the rates and of the ratios within a round."""
    case = {"problem": problem, "solver": solver, "depth": DEPTHS[solver], "seconds": SECONDS}
    case |= {"exploration": MODELS[problem].reward_span, "particles": PARTICLES}
    case |= {"rocks": RockSample().places.tolist()}
    compiled, uncompiled = (own_rate(MODELS[problem](), solver, one) for one in (True, False))
    plain = own_rate(PLAIN[problem](), solver, False)
    rounds = []
    for _ in range(ROUNDS):
        print(json.dumps(case), file=peers.stdin, flush=True)
        rates = json.loads(peers.stdout.readline() or sys.exit("error: the peers have failed"))
        best = max(rates.get(name, 0) for name in PEER_NAMES)
        same_work = Budget(simulations=round(best * SECONDS))
        rates["same simulations"] = np.median([compiled(same_work) for _ in range(9)])
        rates["same time"], rates["uncompiled"] = compiled(Budget(SECONDS)), uncompiled(same_work)
        rates["plain Python"] = plain(same_work)
        # A model in plain Python is set beside the peers' models in plain Python.
        best_plain = max(rates.get(name, 0) for name in PEER_NAMES[:2])
        rivals = {"plain Python": best_plain, "uncompiled": best_plain}
        rounds.append({name: (rate, rate / rivals.get(name, best)) for name, rate in rates.items()})
    return {name: np.median([one[name] for one in rounds], axis=0) for name in rounds[0]}


if __name__ == "__main__":
    if not PEERS.is_dir():
        sys.exit("error: the peers are not installed: run `make bench`")
    command, pipe = [PEERS / "bin/python", ROOT / "benchmarks/peers/rates.py"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peers, section("peers"):
        own = ("same simulations", "same time", "plain Python", "uncompiled")
        heading("Solver", "Problem", *PEER_NAMES, *(f"Ours, {name}" for name in own))
        for solver in DEPTHS:
            for problem in MODELS:
                found = measure(peers, problem, solver)
                theirs = [f"{found[name][0]:,.0f}" if name in found else "" for name in PEER_NAMES]
                ours = ["{:,.0f} (**{:.3g}x**)".format(*found[name]) for name in own]
                row(f"`{solver}`", f"`{problem}`", *theirs, *ours)
