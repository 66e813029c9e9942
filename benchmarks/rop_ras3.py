"""ROP-RAS3 and its rivals on its paper's problems: the tables of docs/rop-ras3.md.

Arguments name the parts to run. Episodes run in this process, as most take less time than a start.
"""

import functools

import numpy as np
from common import heading, interval, kept, row, run_parts, shared_data

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.evaluation.statistics import statistic

PUBLISHED = {"paper": True}
FORMS = {
    "`rop-ras3` as published": ("rop-ras3", PUBLISHED),
    "`r-pomcp` as published": ("r-pomcp", PUBLISHED),
    "`rop-ras3`, ours": ("rop-ras3", {}),
    "`r-pomcp`, same help": ("r-pomcp", {}),
    "No search": ("reference-policy", {}),
}
ROP_PUBLISHED, R_POMCP_PUBLISHED, ROP, R_POMCP, NO_SEARCH = FORMS
AUTHORS_MAZE, CROWDED = "`maze-2d`, authors' walls", "`random-3d-crowded`"

# Tables 2 to 5: the scene, the heuristic, ROP-RAS3's simulations, and the success of ROP-RAS3,
# R-POMCP and B-VAMP. The last number is our episodes.
NAVIGATION = [
    ("`light-dark`", "uniform", 21, (97, 80, 43), 100),
    ("`light-dark`", "dynamic", 3, (97, 77, 76), 100),
    (AUTHORS_MAZE, "uniform", 198, (80, 0, 50), 50),
    (AUTHORS_MAZE, "dynamic", 43, (90, 0, 43), 50),
    ("`random-3d`, 100", "uniform", 29, (63, 13, 30), 30),
    ("`random-3d`, 100", "dynamic", 58, (67, 13, 7), 30),
    ("`random-3d`, 200", "uniform", 16, (63, 13, 20), 30),
    ("`random-3d`, 200", "dynamic", 16, (53, 10, 7), 30),
    ("`random-3d`, 300", "uniform", 9, (57, 10, 23), 30),
    ("`random-3d`, 300", "dynamic", 33, (50, 10, 0), 30),
    ("`random-3d`, 400", "uniform", 7, (57, 10, 43), 30),
    ("`random-3d`, 400", "dynamic", 15, (47, 7, 13), 30),
    ("`multi-drone`", None, 47, (90, 67, 27), 100),
]
ARMS = [
    ("`sphere-search`", None, 150, (100, 77, 10), 40),
    ("`ray-detect`", "uniform", 50, (63, 27, 0), 15),
    ("`ray-detect`", "dynamic", 50, (80, 20, 0), 15),
]
SHELF = [("`shelf-move`", "dynamic", 100, (70, 10, 10), 10)]
WITH_DEFAULTS = {  # and their episodes
    "`maze-2d`": 200,
    AUTHORS_MAZE: 100,
    "`random-3d`, 100": 150,
    CROWDED: 100,
    "`multi-drone`": 200,
    "`sphere-search`": 100,
    "`pedestrian`": 100,
}
ABLATION_EPISODES = 40


def problem_of(scene):
    """Its name and its settings."""
    name, _, detail = scene.replace("`", "").partition(", ")
    if scene == AUTHORS_MAZE:
        return name, {"walls": str(shared_data() / "benchmarks/maze2d-walls.txt")}
    if scene == CROWDED:
        return "random-3d", {"scene": name}
    return name, {"obstacles": int(detail)} if detail else {}


def outcomes(scene, form, simulations, episodes, settings):
    """Each episode's success and undiscounted return."""
    (problem, problem_settings), (solver, own) = problem_of(scene), FORMS[form]
    budget = Budget(simulations=simulations)
    runner = EpisodeRunner(Experiment(problem, solver, budget, problem_settings, own | settings))
    return [(one.success, one.total_return) for one in map(runner.run, range(episodes))]


def measured(scene, form, simulations, episodes, **settings):
    settings = {name: value for name, value in settings.items() if value is not None}
    return np.array(kept(outcomes, scene, form, simulations, episodes, settings), float).T


def at_the_papers_counts(cases):
    heading("Problem", "Heuristic", "Simulations", "Episodes", *FORMS)
    for scene, heuristic, simulations, theirs, episodes in cases:
        printed = dict(zip((ROP_PUBLISHED, R_POMCP_PUBLISHED, NO_SEARCH), theirs, strict=True))
        cells = [
            f"{measured(scene, form, simulations, episodes, heuristic=heuristic)[0].mean():.0%}"
            + (f" ({printed[form]})" if form in printed else "")
            for form in FORMS
        ]
        row(scene, heuristic or "", simulations, episodes, *cells)


def with_defaults():
    forms = (ROP_PUBLISHED, ROP, R_POMCP, NO_SEARCH)
    heading("Problem", "Episodes", *forms, "Our lead over `r-pomcp`, in points")
    for scene, episodes in WITH_DEFAULTS.items():
        found = {form: measured(scene, form, 100, episodes) for form in forms}
        cells = [f"{won.mean():.1%} ({returns.mean():.0f})" for won, returns in found.values()]
        row(scene, episodes, *cells, interval(statistic(100 * (found[ROP][0] - found[R_POMCP][0]))))


def without_each_addition():
    additions = ("companion", "paired", "frugal")
    heading("Problem", "Episodes", *(f"`solver.{name}=false`" for name in additions))
    for scene, episodes in (("`maze-2d`", 100), ("`sphere-search`", 50)):
        rates = [measured(scene, ROP, 100, episodes, **{name: False})[0] for name in additions]
        row(scene, episodes, *(f"{won.mean():.0%}" for won in rates))


def ablation(setting, cases, heuristic=None):
    """`cases` has the simulations and the setting's values, by scene."""
    forms = (ROP_PUBLISHED, ROP, R_POMCP)
    heading("Problem", "Simulations", f"`solver.{setting}`", *forms, NO_SEARCH)
    for scene, (simulations, values) in cases.items():
        run = functools.partial(
            measured, scene, simulations=simulations, episodes=ABLATION_EPISODES
        )
        for value in values:
            rates = [run(form, heuristic=heuristic, **{setting: value})[0].mean() for form in forms]
            if value == values[0]:  # it has neither setting
                rates.append(run(NO_SEARCH, heuristic=heuristic)[0].mean())
            cells = [f"{rate:.0%}" for rate in rates]
            row(scene, simulations, value, *[*cells, ""][:4])


def exploration():
    """The paper's Figure 4, which had three times the time of its tables."""
    values = (0.0, 0.6, 1.0)
    ablation("epsilon", {AUTHORS_MAZE: (129, values), "`multi-drone`": (141, values)})


def depth():
    """The paper's Figure 5."""
    cases = {AUTHORS_MAZE: (43, (10, 100, 300)), "`multi-drone`": (47, (5, 20, 200))}
    ablation("depth", cases, "uniform")


if __name__ == "__main__":
    run_parts(
        {
            "rop-defaults": with_defaults,
            "rop-navigation": functools.partial(at_the_papers_counts, NAVIGATION),
            "rop-additions": without_each_addition,
            "rop-exploration": exploration,
            "rop-depth": depth,
            "rop-arms": functools.partial(at_the_papers_counts, ARMS),
            "rop-shelf": functools.partial(at_the_papers_counts, SHELF),
        }
    )
