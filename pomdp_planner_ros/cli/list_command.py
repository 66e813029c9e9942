"""pomdp-planner list"""

from argparse import Namespace

from ..built_ins import PROBLEMS
from ..solvers.catalog import SOLVERS
from ..tasks.catalog import model_type
from .report import Report, aligned


def run(options: Namespace) -> Report:
    fits = {
        problem: [
            name for name, solver in SOLVERS.items() if not solver.unmet_needs(model_type(problem))
        ]
        for problem in PROBLEMS
    }
    pairs = [[problem, solver] for problem, solvers in fits.items() for solver in solvers]
    table = aligned(
        [("PROBLEM", "SOLVERS"), *((name, ", ".join(fit)) for name, fit in fits.items())]
    )
    return Report({"solvers": list(SOLVERS), "problems": list(PROBLEMS), "pairs": pairs}, table)
