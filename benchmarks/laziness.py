"""Lazy against eager heuristic search, on seeded instances. Arguments name the parts to run."""

import resource
import sys
from functools import partial

import numpy as np
from common import heading, row, run, shared_data

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.tasks.catalog import Problem, task_rng

FAMILIES = ("rtdp-bel", "lao-star")
COLUMNS = ("Solved", "Queries", "Seconds", "Median (s)", "Fewer queries", "Faster", "Cost")
LOCALIZE = {"objective": "localize"}


def compare(label, models, variants, seconds):
    """The first variant is the baseline. Means are over the instances that all have solved."""
    results = {name: [] for name in variants}
    for seed, make in enumerate(models):
        model = make()
        for name, (solver, settings) in variants.items():
            found = make_planner(solver, model, settings, Rng(seed, 1)).solve(Budget(seconds))
            cost = found.expected_cost if found.converged else np.inf
            results[name].append((found.model_queries, found.seconds, cost))
    table = np.array(list(results.values()))  # [variant, instance, figure]
    solved = np.isfinite(table[:, :, 2])
    means = table[:, solved.all(axis=0)].mean(axis=1)
    for name, own, count, (queries, time, cost) in zip(
        variants, table, solved.sum(axis=1), means, strict=True
    ):
        ratios = (f"{ratio:.1f}" for ratio in means[0, :2] / (queries, time))
        times = (f"{time:.2f}", f"{np.median(own[:, 1]):.2f}")
        change = f"{cost:.4g} ({cost / means[0, 2] - 1:+.1%})"
        row(label, name, f"{count} of {len(own)}", f"{queries:,.0f}", *times, *ratios, change)


def instances(problem, count, settings=lambda seed: {}):
    def make(seed):
        return Problem(problem, settings(seed)).make_task(task_rng(seed)).model

    return [partial(make, seed) for seed in range(count)]


def lazy_and_eager(label, models, estimators, seconds):
    for eager in FAMILIES:
        lazy = {f"lazy, {one}": (f"lazy-{eager}", {"estimator": one}) for one in estimators}
        compare(label, models, {f"`{eager}`": (eager, {}), **lazy}, seconds)


def indoor():
    heading("Problem", "Solver", *COLUMNS)
    for problem in ("indoor-slip", "indoor-start"):
        lazy_and_eager(f"`{problem}`", instances(problem, 20), ("qmdp", "subsample"), 20)
    localizing = instances("indoor-start", 20, lambda _: LOCALIZE)
    lazy_and_eager("`indoor-start`, localize", localizing, ("subsample",), 20)


def contact():
    def box(seed):
        """The paper's: 4 to 80 mm a side."""
        return {"uncertainty": 0.002 * np.random.default_rng(seed).integers(2, 41, 3)}

    heading("Problem", "Solver", *COLUMNS)
    models = instances("contact-localization", 10, box)
    lazy_and_eager("`contact-localization`", models, ("subsample",), 500)


def terrain():
    heading("Problem", "Solver", *COLUMNS)
    for objective in ("goal", "localize"):
        models = instances("rough-terrain", 10, lambda _, own=objective: {"objective": own})
        variants = {
            "`lazy-lao-star`": ("lazy-lao-star", {}),
            "full horizon": ("lazy-lao-star", {"full_horizon": True}),
        }
        compare(f"`rough-terrain`, {objective}", models, variants, 300)


def sizes():
    heading("Hypotheses", "Converged", "Cost (m)", "Queries", "Seconds", "Peak memory (MB)")
    for side in (15, 40):
        setting = f"problem.uncertainty={[0.002 * side] * 3}"
        found = run("solve", "contact-localization", "--set", setting)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
        figures = (f"{found['expected_cost']:.3f}", f"{found['model_queries']:,}")
        row(f"{side**3:,}", found["converged"], *figures, f"{found['seconds']:.1f}", f"{peak:.0f}")


def files():
    heading("File", "Converged", "Value", "Policy nodes", "Seconds")
    for path in sorted((shared_data() / "pomdp").glob("*.pomdp")):
        found = run("solve", path, "--time", 20)
        figures = (f"{found['value']:.4g}", found["policy_nodes"], f"{found['seconds']:.2f}")
        row(path.name, found["converged"], *figures)


if __name__ == "__main__":
    for part in (sizes, files, indoor, contact, terrain):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
