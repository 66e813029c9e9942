"""Solvers by name."""

from collections.abc import Mapping
from typing import Any

from ..core.errors import setting_error, unknown_name
from ..core.model import Model
from ..core.planner import Planner
from ..core.plugins import load_object
from ..core.rng import Rng
from .baselines import MostLikelyState, ReferencePolicy
from .heuristic_search.lao import LaoStar, LazyLaoStar
from .heuristic_search.pomhdp import Pomhdp
from .heuristic_search.rtdp import LazyRtdpBel, RtdpBel
from .periodic import Periodic
from .rbss import Rbss
from .tree_search.advt import Advt
from .tree_search.cc_pomcp import CcPomcp
from .tree_search.pomcp import Pomcp
from .tree_search.pomcpow import Pomcpow, Vomcpow
from .tree_search.r_pomcp import RPomcp
from .tree_search.rop_ras3 import RopRas3

SOLVERS: dict[str, type[Planner]] = {
    solver.name: solver
    for solver in (
        RopRas3,
        RPomcp,
        Rbss,
        Advt,
        Pomcp,
        CcPomcp,
        Pomcpow,
        Vomcpow,
        RtdpBel,
        LazyRtdpBel,
        LaoStar,
        LazyLaoStar,
        Pomhdp,
        ReferencePolicy,
        MostLikelyState,
        Periodic,
    )
}


def find_solver(name: str) -> type[Planner]:
    if ":" not in name:
        if name not in SOLVERS:
            raise unknown_name("solver", name, SOLVERS)
        return SOLVERS[name]
    solver = load_object(name)
    if not (isinstance(solver, type) and issubclass(solver, Planner) and hasattr(solver, "name")):
        raise setting_error(f"solver '{name}' is not a subclass of Planner with a name")
    return solver


def make_planner(
    solver: str, model: Model, settings: Mapping[str, Any] | None = None, rng: Rng | None = None
) -> Planner:
    """Set up a built-in solver, `module:name` or `file.py:name` for a model."""
    return find_solver(solver)(model, settings, rng)
