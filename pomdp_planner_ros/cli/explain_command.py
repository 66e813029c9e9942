"""pomdp-planner explain"""

import contextlib
from argparse import Namespace

from ..core.errors import ErrorCode, InputError, PlannerError, setting_error
from ..core.particles import Particles
from ..core.planner import Decision
from ..evaluation.episodes import EpisodeRunner
from ..evaluation.figures import check_suffix
from ..evaluation.outlines import SUFFIXES, Outline, policy_graph, search_tree
from ..formats.policy_file import load_policy
from ..solvers.heuristic_search.search import HeuristicSearch
from .planning_options import experiment_from
from .progress import compile_notice
from .report import Report


class _ExplainedError(Exception):
    """Ends the episode."""


def run(options: Namespace) -> Report:
    for path in options.out:
        check_suffix(path, SUFFIXES)
    size = {name: value for name in ("depth", "width") if (value := getattr(options, name))}
    if options.problem.lower().endswith(".json"):
        outline = policy_graph(load_policy(options.problem), **size)
    else:
        outline = _of_a_search(options, size)
    for path in options.out:
        outline.save(path)
    data = {"text": str(outline), "boxes": len(outline.labels), "files": [*map(str, options.out)]}
    return Report(data, str(outline))


def _of_a_search(options: Namespace, size: dict[str, int]) -> Outline:
    experiment = experiment_from(options, options.problem)
    with compile_notice():
        mission = EpisodeRunner(experiment).prepare(options.episode)[0]
    if isinstance(mission.planner, HeuristicSearch):
        if options.decision > 1:
            raise setting_error(f"--decision: {experiment.solver} makes one policy for them all")
        return policy_graph(mission.planner.solve(experiment.budget).policy, **size)
    decisions: list[Decision] = []

    def note(_: Particles, decision: Decision) -> None:
        decisions.append(decision)
        if len(decisions) == options.decision:
            raise _ExplainedError

    mission.on_decision = note
    with contextlib.suppress(_ExplainedError):
        result = mission.run()
        if result.code in (ErrorCode.SUCCEEDED, ErrorCode.TIMED_OUT):
            raise setting_error(f"--decision: the episode has only {len(decisions)}")
        kind = InputError if result.code == ErrorCode.MODEL_ERROR else PlannerError
        raise kind(result.code, result.message)
    return search_tree(mission.planner, decisions[-1], **size)
