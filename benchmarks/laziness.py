"""Lazy against eager heuristic search, on seeded instances. Arguments name the parts to run."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import heading, kept, progress_folder, row, run, run_parts, shared_data

from pomdp_planner_ros import Rng, make_planner
from pomdp_planner_ros.tasks.catalog import Problem, task_rng

INSTANCES = 100
COLUMNS = ("Solved", "Queries", "Seconds", "Cost", "Fewer queries", "Faster", "Paper")
# As published, RTDP-Bel would spend most of its time on digits that change no action.
PUBLISHED = {"paper": True, "tolerance": 1e-4}
NAMES = {"rtdp-bel": "RTDP-Bel", "lao-star": r"LAO\*"}
LOCALIZE = {"objective": "localize"}


def solve_instance(problem, settings, seed, variants, seconds):
    """Queries, processor seconds and cost, for each variant."""
    if problem == "contact-localization":  # the paper's: 4 to 80 mm a side
        settings = {"uncertainty": 0.002 * np.random.default_rng(seed).integers(2, 41, 3)}
    model, results = Problem(problem, settings).make_task(task_rng(seed)).model, []
    for solver, own in variants:
        planner = make_planner(solver, model, own, Rng(seed, 1))
        started = time.process_time()
        found = planner.solve(canceled=lambda end=started + seconds: time.process_time() > end)
        cost = found.expected_cost if found.converged else np.inf
        results.append((found.model_queries, time.process_time() - started, cost))
    return results


def kept_instance(problem, settings, variants, seconds, seed):
    return kept(solve_instance, problem, settings, seed, variants, seconds)


def compare(label, problem, settings, variants, seconds):
    """A variant is a name, a solver, its settings and the paper's ratio. The first is the baseline.

    As in the paper, means are over the instances that all have solved.
    """
    solvers = [variant[1:3] for variant in variants]
    progress_folder()  # before the workers fork, so that they share it
    with ProcessPoolExecutor(2) as pool:
        work = partial(kept_instance, problem, settings, solvers, seconds)
        table = np.array(list(pool.map(work, range(INSTANCES))))  # [instance, variant, figure]
    solved = np.isfinite(table[:, :, 2])
    shared = table[solved.all(axis=1)]
    means = shared.mean(axis=0)
    resampled = shared[np.random.default_rng(0).integers(len(shared), size=(2000, len(shared)))]
    times = resampled[..., 1].mean(axis=1)
    lows, highs = np.percentile(times[:, :1] / times, (2.5, 97.5), axis=0)
    for index, (name, _, _, published) in enumerate(variants):
        queries, spent, cost = means[index]
        fewer, faster = means[0, :2] / (queries, spent)
        ratios = f"{fewer:.1f}", f"{faster:.1f} ({lows[index]:.1f} to {highs[index]:.1f})"
        figures = f"{solved[:, index].sum()} of {INSTANCES}", f"{queries:,.0f}", f"{spent:.2f}"
        row(label, name, *figures, f"{cost:.4g}", *(ratios if index else ("", "")), published)


def lazy_and_eager(family, form, ratios):
    """`ratios` has the paper's for each estimator."""
    name = f"{NAMES[family]}, {'as published' if form else 'ours'}"
    lazy = [
        (f"Lazy, `{one}`", f"lazy-{family}", {**form, "estimator": one}, ratio if form else "")
        for one, ratio in ratios.items()
    ]
    return [(f"**{name}**", family, form, ""), *lazy]


def indoors(label, problem, settings, by_rtdp, by_lao):
    for group in (
        ("rtdp-bel", PUBLISHED, by_rtdp),
        ("lao-star", PUBLISHED, by_lao),
        ("lao-star", {}, by_lao),
    ):
        compare(label, problem, settings, lazy_and_eager(*group), seconds=5)


def indoor():
    heading("Problem", "Solver", *COLUMNS)
    slip = {"subsample": 4.7, "qmdp": 3.9}, {"subsample": 5.5, "qmdp": 4.6}
    indoors("Slip", "indoor-slip", {}, *slip)
    start = {"subsample": 1.6, "qmdp": ""}, {"subsample": 1.8, "qmdp": ""}
    indoors("Start, goal", "indoor-start", {}, *start)
    indoors("Start, localize", "indoor-start", LOCALIZE, {"subsample": 1.8}, {"subsample": 1.9})


def contact():
    heading("Problem", "Solver", *COLUMNS)
    variants = lazy_and_eager("lao-star", PUBLISHED, {"subsample": 1.9})
    variants.append(("Lazy, ours", "lazy-lao-star", {}, ""))
    compare("Contact", "contact-localization", {}, variants, seconds=500)


def terrain():
    heading("Problem", "Solver", *COLUMNS)
    for objective, ratio in (("goal", 6.4), ("localize", 3.9)):
        variants = [
            (r"**Lazy LAO\*, as published**", "lazy-lao-star", PUBLISHED, ""),
            ("Full horizon", "lazy-lao-star", {**PUBLISHED, "full_horizon": True}, ratio),
        ]
        own = {"objective": objective}
        compare(f"Terrain, {objective}", "rough-terrain", own, variants, seconds=300)


def sizes():
    heading("Hypotheses", "Converged", "Cost (m)", "Queries", "Seconds", "Peak memory (MB)")
    for side in (15, 40):
        setting = f"problem.uncertainty={[0.002 * side] * 3}"
        found = run("solve", "contact-localization", "--set", setting)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
        figures = (f"{found['expected_cost']:.3f}", f"{found['model_queries']:,}")
        converged = "yes" if found["converged"] else "no"
        row(f"{side**3:,}", converged, *figures, f"{found['seconds']:.1f}", f"{peak:.0f}")


def files():
    heading("File", "Converged", "Value", "Policy nodes", "Seconds")
    for path in sorted((shared_data() / "pomdp").glob("*.pomdp")):
        found = run("solve", path, "--time", 20)
        figures = (f"{found['value']:.4g}", found["policy_nodes"], f"{found['seconds']:.2f}")
        row(path.name, "yes" if found["converged"] else "no", *figures)


if __name__ == "__main__":
    # Sizes come first, as the peak memory is that of any child process so far.
    parts = (sizes, files, indoor, contact, terrain)
    run_parts({f"lazy-{part.__name__}": part for part in parts})
