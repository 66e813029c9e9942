"""What an AUV foresees of its dives, and what the route command shows of that."""

import json

import numpy as np
import pytest
from charts import chart_settings, make_task
from sea_trials import SEA, Trial
from support import named_error, run_cli, shared_case, step_of

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.robots.auv.briefing import Briefing
from pomdp_planner_ros.robots.auv.planning import voyage as at
from pomdp_planner_ros.robots.auv.planning.forecast import risk_of
from pomdp_planner_ros.robots.auv.planning.model import LOCALIZE, MOVE

CANAL = " ".join(["#" * 60, *["." * 60] * 3, "#" * 60]), [30, 50, 1170, 50]
# No fix can be had for 15 moves between walls.
COVERED = " ".join(["#" * 21, "..." + "=" * 15 + "...", "#" * 21]), [30, 30, 390, 30]


def briefing(settings):
    return Briefing([settings], None).summary()


@pytest.mark.parametrize("delay", [3, 5])
def test_the_forecast_of_a_dive_matches_simulated_dives(tmp_path, delay):
    task = make_task("auv", chart_settings(tmp_path, *CANAL))
    model = task.navigator.rehearsal(task.passage.waypoints)
    moves = model.itinerary.fixes[0] + delay
    step, rng, failures = step_of(model), Rng(3), 0
    for _ in range(3000):
        state = np.zeros(model.state_size)
        model.initial_state(rng, state)
        for action in [MOVE] * moves + [LOCALIZE]:
            state, *_, has_ended = step(state, [action], rng)
            if has_ended:
                break
        failures += state[at.STATUS] > at.ARRIVED
    assert failures > 100
    assert risk_of(model.itinerary.dive_hazards[moves]) == pytest.approx(failures / 3000, rel=0.2)


def test_the_first_dive_is_short_unless_the_vehicle_is_known(tmp_path):
    settings = chart_settings(tmp_path, *CANAL)
    first, *later = [dive["metres"] for dive in briefing(settings)["dives"]]
    known = briefing(settings | {"steady_current": 0, "compass_error": 0})["dives"][0]["metres"]
    assert 1.5 * first < min(np.median(later), known)


def test_a_larger_budget_buys_fewer_surfacings_at_sea(tmp_path):
    settings, budgets = chart_settings(tmp_path, *CANAL), [0.01, 0.1, 0.3]
    plans = [briefing(settings | {"risk": risk}) for risk in budgets]
    assert all(plan["risk"] <= risk for plan, risk in zip(plans, budgets, strict=True))
    assert plans[0]["surfacings"] > plans[1]["surfacings"] > plans[2]["surfacings"]


def test_each_dive_spends_its_share_of_the_budget(tmp_path):
    trial, left = Trial(chart_settings(tmp_path, *CANAL)), []
    result = trial.fly(on_decision=lambda *_: left.append(trial.task.model.orders.left))
    assert result.succeeded and left == sorted(left, reverse=True)
    assert left[0] == 0.1 and 0.02 < left[-1] < 0.09
    assert len(set(left)) == trial.body.surfacings


def test_the_task_knows_before_the_dive_that_a_budget_cannot_be_kept(tmp_path):
    task = Trial(chart_settings(tmp_path, *COVERED)).task
    task.begin(task.model_for(None))
    assert "cannot be kept" in task.advisories()[0] and not task.can_keep_budget(task.model)
    assert task.can_keep_budget(task.model_for(None, 0.99))
    planner = make_planner("cc-pomcp", task.model, {"over_budget": "refuse"}, Rng(1))
    with named_error("OVER_BUDGET"):
        planner.plan(task.belief(), Budget(simulations=1000))


def flags(settings):
    given = [f"problem.{key}={json.dumps(value)}" for key, value in settings.items()]
    return [word for one in given for word in ("--set", one)]


def test_route_shows_the_chart_and_fails_if_the_budget_cannot_be_kept(tmp_path):
    settings, picture = chart_settings(tmp_path, *COVERED), tmp_path / "route.png"
    status, report, warning = run_cli("route", *flags(settings), "--out", picture)
    assert (status, report["budget_kept"]) == (1, False) and "cannot be kept" in warning
    assert report["risk"] > report["budget"] == 0.1 and report["metres"] == 360
    assert picture.stat().st_size > 5000


def test_route_takes_a_ground_stations_mission(tmp_path):
    case = shared_case("auv-mission-formats")
    chart = "--map", case / "sea.yaml", "--set", "problem.datum=[48.1,-4.6]"
    status, report, _ = run_cli("route", case / "two.plan", *chart, "--out", tmp_path / "route.png")
    clean = {"map": str(case / "sea.yaml"), "datum": [48.1, -4.6]}
    expected = briefing(clean | {"waypoint_file": str(case / "good.csv")})
    assert status == 0 and report["budget_kept"] and report["route"] == expected["route"]
    assert sum(dive["metres"] for dive in report["dives"]) == pytest.approx(report["metres"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--start", 9000, 0], "not in open water"), (["--set", "problem.waypoints=[50,50]"], "two")],
)
def test_route_names_a_bad_start(tmp_path, arguments, words):
    chart = flags(chart_settings(tmp_path, SEA))
    status, report, _ = run_cli("route", *chart, *arguments, "--out", tmp_path / "route.png")
    assert status == 2 and words in report["message"]


def test_the_search_knows_that_a_fix_which_misses_the_goal_calls_for_another(tmp_path):
    task = make_task("auv", chart_settings(tmp_path, SEA, [250, 250, 370, 250]))
    model = task.navigator.rehearsal(task.passage.waypoints)
    state = np.zeros(model.state_size)
    state[at.PLACE] = model.voyage.route.last
    assert model.leaf_value(state) == pytest.approx(-1)
