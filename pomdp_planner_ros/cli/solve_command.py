"""pomdp-planner solve"""

import math
from argparse import Namespace
from typing import Any

from ..core.errors import ErrorCode, InputError, setting_error
from ..core.interrupts import noting_interrupts
from ..core.policy import Solution
from ..core.rng import Rng
from ..formats.policy_file import save_policy
from ..formats.text_files import check_writable
from ..solvers.catalog import SOLVERS, find_solver
from ..solvers.heuristic_search.search import HeuristicSearch
from ..tasks.catalog import Problem, task_rng
from .arguments import SOLVE_SECONDS, SOLVE_SOLVER
from .planning_options import experiment_from
from .progress import compile_notice
from .report import INTERRUPTED, Report, aligned


def run(options: Namespace) -> Report:
    experiment = experiment_from(options, options.problem, None, SOLVE_SECONDS, SOLVE_SOLVER)
    if key := next(iter(experiment.simulator_settings), None):
        raise setting_error(f"--set simulator.{key}: solve runs no simulator; evaluate does")
    solver = find_solver(experiment.solver)
    if not issubclass(solver, HeuristicSearch):
        able = ", ".join(name for name, one in SOLVERS.items() if issubclass(one, HeuristicSearch))
        cause = f"{solver.name} makes no policy: use `evaluate`, or one of {able}"
        raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, cause)
    if options.out:
        check_writable(options.out)
    with compile_notice():
        problem = Problem(experiment.problem, experiment.problem_settings)
        model = problem.make_task(task_rng(experiment.seed)).model
        planner = solver(model, experiment.solver_settings, Rng(experiment.seed, 1))
    with noting_interrupts() as interrupts:  # the policy so far is still reported and saved
        solution = planner.solve(experiment.budget, lambda: bool(interrupts))
    has_policy = bool(solution.policy.actions) or solution.success_chance == 1
    if options.out and has_policy:
        save_policy(solution.policy, options.out)
    data = {
        "problem": experiment.problem,
        "solver": experiment.solver,
        **_figures(solution),
        "policy": str(options.out) if options.out and has_policy else None,
    }
    rows = ((key.replace("_", " "), _shown(value)) for key, value in data.items())
    text = aligned(row for row in rows if row[1]) + _remark(solution)
    return Report(data, text, INTERRUPTED if interrupts else int(not has_policy))


def _figures(solution: Solution) -> dict[str, Any]:
    def finite(number: float | None) -> float | None:
        return number if number is not None and math.isfinite(number) else None

    return {
        "converged": solution.converged,
        "expected_cost": finite(solution.expected_cost),
        "estimated_cost": finite(solution.estimated_cost),
        "value": finite(solution.value),
        "success_chance": solution.success_chance,
        "policy_nodes": len(solution.policy.actions),
        **solution.statistics,
        "seconds": solution.seconds,
    }


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
    return value or ""


def _remark(solution: Solution) -> str:
    if solution.converged:
        return "" if solution.expected_cost < math.inf else "\nEvery policy risks a dead end."
    return "\nThe search was cut short: give it more --time or solver.memory, or solver.inflation."
