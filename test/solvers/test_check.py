"""`Planner.check` refuses what making the planner would, and compiles nothing."""

import pytest
from exact_goals import RandomGoals
from numba.core.dispatcher import Dispatcher
from small_models import Peak
from support import named_error

from pomdp_planner_ros import GoalModel, Model, PlannerError, Rng
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.solvers.catalog import SOLVERS
from pomdp_planner_ros.tasks.catalog import Problem


class Uncompiled(Tiger):
    compiled = False


class Undeclared(Tiger):
    discount = 2.0


class Blind(Tiger):
    log_likelihood = Model.log_likelihood


class Costly(Tiger):
    cost_limits = (1.0,)

    def costs(self, state, action, next_state, costs):
        costs[0] = 1.0


class Aimless(RandomGoals):
    goal_states = GoalModel.goal_states


@pytest.mark.parametrize(
    ("solver", "model", "settings", "code", "words"),
    [
        ("pomcp", Tiger(), {"depht": 3}, "INVALID_SETTING", "solver.depth"),
        ("rop-ras3", Tiger(), {"eta": -1}, "INVALID_SETTING", "solver.eta"),
        ("most-likely-state", Tiger(), {"eta": 1}, "INVALID_SETTING", "solver.eta"),
        ("pomcp", Uncompiled(), {"threads": 2}, "INVALID_SETTING", "solver.threads"),
        ("cc-pomcp", Costly(), {"cost_limits": [1, 2]}, "INVALID_SETTING", "solver.cost_limits"),
        ("cc-pomcp", Costly(), {"known_prices": []}, "INVALID_SETTING", "solver.known_prices"),
        ("pomhdp", RandomGoals(0), {"heuristics": [0, 3]}, "INVALID_SETTING", "0 to 2"),
        ("pomcp", Peak([0]), {}, "INCOMPATIBLE_SOLVER", "discrete actions"),
        ("periodic", Tiger(), {}, "INCOMPATIBLE_SOLVER", "move and localize"),
        ("lao-star", Tiger(), {}, "INCOMPATIBLE_SOLVER", "GoalModel"),
        ("advt", Blind(), {"observations": "widening"}, "INCOMPATIBLE_SOLVER", "log_likelihood"),
        ("lazy-lao-star", RandomGoals(0), {"estimator": "model"}, "INCOMPATIBLE_SOLVER", "_q"),
        ("pomcp", Undeclared(), {}, "MODEL_ERROR", "Undeclared.discount"),
        ("lao-star", Aimless(0), {}, "MODEL_ERROR", "goal_states"),
    ],
)
def test_it_raises_what_making_the_planner_does(solver, model, settings, code, words):
    with pytest.raises(PlannerError) as made:
        SOLVERS[solver](model, settings)
    with named_error(code, words, made.value.message):
        SOLVERS[solver].check(model, settings)


def test_it_gives_the_settings_asked_for_over_the_models_hints():
    model = Tiger()
    model.solver_hints = {"pomcp": {"depth": 3, "reuse": False}}
    settings = SOLVERS["pomcp"].check(model, {"depth": 7})
    assert (settings.depth, settings.reuse) == (7, False)


def test_no_solver_compiles_anything_for_it(monkeypatch):
    models = [Problem(name).make_task(Rng()).model for name in ("light-dark", "truck-toy")]
    models += [Costly(), Problem("auv-training").make_task(Rng()).model]
    # Even a model that was compiled before passes through here when a solver binds its methods.
    monkeypatch.setattr(Dispatcher, "compile", lambda *_: pytest.fail("it compiled"))
    for solver in SOLVERS.values():
        solver.check(next(model for model in models if not solver.unmet_needs(model)))
