"""The grid problems, against exact answers."""

import copy

import numpy as np
import pytest
from charts import GAP, chart_settings, make_task
from exact_auv import Optimum, dives_from, risk_of_never_localizing
from scipy.stats import sem
from support import named_error, step_of

from pomdp_planner_ros import Budget, ParticleFilter, Particles, Rng, check_model, make_planner
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner, score_of
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.robots.auv.planning import voyage as at
from pomdp_planner_ros.robots.auv.planning.dives import survey_dives
from pomdp_planner_ros.robots.auv.planning.grid_belief import GridFilter
from pomdp_planner_ros.robots.auv.planning.model import LOCALIZE, MOVE

CHARTS = ["auv-training", "auv-tunnel", "auv-coast"]


def first_decision(problem, settings, solver_settings=None):
    task = make_task(problem, settings)
    planner = make_planner("cc-pomcp", task.model, solver_settings, Rng(1))
    return planner.plan(task.belief(), Budget(simulations=20_000))


def episodes(count, problem, solver, settings, solver_settings=None, on_decision=None):
    budget = Budget(simulations=1500)
    runner = EpisodeRunner(Experiment(problem, solver, budget, settings, solver_settings or {}))
    for number in range(count):
        mission, world = runner.prepare(number)
        mission.on_decision = on_decision
        result = mission.run()
        yield *score_of(world, result), result


@pytest.mark.parametrize("problem", CHARTS)
def test_never_localizing_mostly_fails(problem):
    assert risk_of_never_localizing(make_task(problem, {}).model) > 0.5


def test_the_charts_are_as_the_paper_describes_them():
    training, tunnel = (make_task(name, {}).model.voyage for name in CHARTS[:2])
    assert training.chart.obstacle_map.cells.shape == (30, 30)
    assert training.chart.lanes[training.route.cells].any()
    lanes = "".join("=" if lane else "." for lane in tunnel.chart.lanes[tunnel.route.cells])
    assert "=" * 12 in lanes


def test_a_move_is_right_94_times_in_100_and_observes_nothing(tmp_path):
    task = make_task("auv-coast", chart_settings(tmp_path))
    step, start, rng = step_of(task.model), task.belief().states[0], Rng(3)
    ends = [step(start, [MOVE], rng) for _ in range(20_000)]
    shares = np.bincount([round((end[0][at.X] - 10) / 20) for end in ends]) / len(ends)
    assert shares == pytest.approx([0.03, 0.94, 0.03], abs=0.005)
    assert not any(end[1][0] for end in ends)
    assert check_model(task.model) == []


@pytest.mark.parametrize(
    ("changes", "action", "status"),
    [
        ({at.X: 90, at.Y: 130, at.FRESH: 0}, LOCALIZE, at.IN_LANE),
        ({at.X: 70, at.Y: 50, at.MEAN_X: 90, at.MEAN_Y: 50, at.TARGET: 5}, MOVE, at.GROUNDED),
        ({at.X: 170}, MOVE, at.GROUNDED),  # off the map
        ({at.STEPS: 55}, MOVE, at.OUT_OF_STEPS),
    ],
)
def test_every_way_to_fail_costs_one(tmp_path, changes, action, status):
    task = make_task("auv-coast", chart_settings(tmp_path) | {"slip": 0})
    state, costs = task.belief().states[0].copy(), np.zeros(1)
    state[list(changes)] = list(changes.values())
    after, _, _, terminal = step_of(task.model)(state, [action])
    task.model.costs(state, [action], after, costs)
    assert (after[at.STATUS], terminal, costs[0]) == (status, True, 1)
    assert not task.model.is_success(after)


def test_the_survey_of_dives_matches_the_exact_chances():
    model = make_task("auv-tunnel", {}).model
    dives = survey_dives(model.voyage)
    exact = list(dives_from(model, 0, int(model.voyage.route.cells[0])))
    surveyed = np.flatnonzero(dives.possible[model.start])
    assert list(surveyed) == [dive.moves for dive in exact][: len(surveyed)] and len(surveyed) > 20
    for moves, dive in zip(surveyed, exact, strict=False):
        assert dives.risks[model.start, moves] == pytest.approx(dive.risk, abs=1e-6)


def exact_outcome(model, solver_settings, seed):
    """The risk and the surfacings of one run, in which only the fixes are drawn.

    Each dive that the solver chooses counts with its exact chances, which takes out most noise.
    """
    rng = np.random.default_rng(seed)
    planner = make_planner("cc-pomcp", model, solver_settings, Rng(seed))
    tracker, fix = GridFilter(model, Rng(seed, 1)), (0, int(model.voyage.route.cells[0]))

    def act(action, observation):
        planner.observe(np.array([action], float), np.array([observation], float))
        tracker.update([action], [observation])

    totals, under_way = np.zeros(2), 1.0
    while under_way > 1e-4:
        moves = 0
        while planner.plan(tracker.belief, Budget(simulations=1500)).actions[0, 0] == MOVE:
            act(MOVE, 0)
            moves += 1
        dive = next(one for one in dives_from(model, *fix) if one.moves == moves)
        totals += under_way * np.array([dive.risk, dive.surfacings])
        chances = np.array(list(dive.fixes.values()))
        under_way *= chances.sum()
        if dive.fixes:
            fix = list(dive.fixes)[rng.choice(len(chances), p=chances / chances.sum())]
            act(LOCALIZE, 1 + fix[1])
    return totals


@pytest.mark.parametrize("risk", [0.05, 0.06])
def test_the_true_risk_keeps_the_budget_near_the_optimums_surfacings(tmp_path, risk):
    settings = chart_settings(tmp_path) | {"risk": risk}
    model = make_task("auv-coast", settings).model
    assert risk_of_never_localizing(model) > 2 * risk
    risks, surfacings = np.array([exact_outcome(model, {}, seed) for seed in range(80)]).T
    assert 0.7 * risk < risks.mean() < risk - 2 * sem(risks)
    assert surfacings.mean() == pytest.approx(Optimum(model).within(risks.mean())[0], abs=0.25)


def test_the_schedule_is_the_optimum_at_its_own_risk(tmp_path):
    model = make_task("auv-coast", chart_settings(tmp_path) | {"risk": 0.06}).model
    value, risk = (table[model.start, 0] for table in (model.schedule.values, model.schedule.risks))
    surfacings = -value - model.penalty * risk
    assert surfacings == pytest.approx(Optimum(model).within(risk)[0], abs=0.01)


@pytest.mark.parametrize("settings", [{"paper": True}, {"leaf_values": False}])
def test_a_real_search_takes_nothing_from_the_schedule(tmp_path, settings):
    task = make_task("auv-coast", chart_settings(tmp_path))
    task.model.schedule = schedule = copy.deepcopy(task.model.schedule)  # others share the first
    schedule.values[:] = schedule.risks[:] = np.nan
    planner = make_planner("cc-pomcp", task.model, settings)
    assert planner.settings.known_prices is None
    assert planner.settings.depth == task.model.max_steps
    assert planner.plan(task.belief(), Budget(simulations=2000)).statistics["nodes"] > 100
    with named_error("MODEL_ERROR", "NaN"):
        make_planner("cc-pomcp", task.model).plan(task.belief(), Budget(simulations=10))


def test_a_real_search_saves_its_budget_for_the_whole_route():
    """Random rollouts surface 37 times here, and a search that spends its budget at once 30."""
    model = make_task("auv-coast", {}).model
    outcomes = [exact_outcome(model, {"leaf_values": False}, seed) for seed in range(2)]
    risk, surfacings = np.mean(outcomes, axis=0)
    assert risk < 0.2 and surfacings < 13


def test_the_exact_belief_is_that_of_many_particles():
    task = make_task("auv-training", {"slip": 0.2})
    exact, drawn = GridFilter(task.model, Rng(1)), ParticleFilter(task.model, 20_000, Rng(1))
    for _ in range(22):  # round a corner
        for tracker in (exact, drawn):
            tracker.update([MOVE], [0])
    assert len(exact.belief) > 10
    assert exact.belief.mean() == pytest.approx(drawn.belief.mean(), abs=1.0)
    assert exact.belief.deviation() == pytest.approx(drawn.belief.deviation(), abs=1.0)


def test_under_a_tighter_limit_the_search_risks_far_less_than_the_schedule_at_its_leaves(tmp_path):
    model = make_task("auv-coast", chart_settings(tmp_path) | {"risk": 0.3}).model
    assert model.schedule.risks[model.start, 0] > 0.1
    risks = [exact_outcome(model, {"cost_limits": [0.05]}, seed)[0] for seed in range(20)]
    assert np.mean(risks) + 2 * sem(risks) < model.schedule.risks[model.start, 0] / 2


def test_it_stays_down_where_surfacing_is_allowed_but_may_be_in_a_lane(tmp_path):
    def chance_of_surfacing(lane):
        drawing = GAP.rsplit(maxsplit=2)[0] + f" ....{lane}.... ........."
        task = make_task("auv-coast", chart_settings(tmp_path, drawing, [90, 10, 90, 170]))
        state, step = task.belief().states[0], step_of(task.model)
        for _ in range(2):
            state = step(state, [MOVE])[0]
        # Just before the gap. It may be beside it, or still a cell behind.
        states = np.array([state] * 3)
        states[:, [at.X, at.Y]] = (90, 50), (110, 50), (90, 30)
        planner = make_planner("cc-pomcp", task.model, {}, Rng(1))
        decision = planner.plan(Particles(states, [0.5, 0.2, 0.3]), Budget(simulations=5000))
        return decision.candidates[LOCALIZE].probability

    assert chance_of_surfacing(".") > 0.5 and chance_of_surfacing("=") == 0


def test_through_the_tunnel_it_keeps_to_legal_surfacings_and_mostly_arrives():
    chart, surfaced_in = make_task("auv-tunnel", {}).model.voyage.chart, []

    def watch(belief, decision):
        if decision.actions[0, 0] == LOCALIZE:
            surfaced_in.append(chart.cell_at(*belief.mean()[:2]))

    runs = list(episodes(12, "auv-tunnel", "cc-pomcp", {}, on_decision=watch))
    assert not chart.lanes[surfaced_in].any()
    assert 12 <= len(surfaced_in) <= 12 * 45 / 3 / 2
    assert sum(success for success, _, _ in runs) >= 9


def test_a_larger_budget_buys_fewer_surfacings():
    risks = (0.02, 0.05, 0.2)
    decisions = [first_decision("auv-coast", {"risk": risk}) for risk in risks]
    for risk, decision in zip(risks, decisions, strict=True):
        assert decision.costs.kept and decision.costs.budget == [risk]
        assert risk / 2 < decision.costs.expected[0] <= risk
    penalty = make_task("auv-coast", {}).model.penalty  # for failing, which the values include
    surfacings = [-one.value - penalty * one.costs.expected[0] for one in decisions]
    assert (np.diff(surfacings) < -0.5).all()


def test_a_budget_that_no_policy_keeps_is_named_or_refused():
    least = Optimum(make_task("auv-tunnel", {}).model).least_risk()
    costs = first_decision("auv-tunnel", {"risk": least / 2}).costs
    assert not costs.kept and costs.expected[0] == pytest.approx(least, abs=0.01)
    with named_error("OVER_BUDGET", "exceed"):
        first_decision("auv-tunnel", {"risk": least / 2}, {"over_budget": "refuse"})


@pytest.mark.parametrize(("moves", "fixes"), [(1, 10), (2, 5), (3, 3)])
def test_periodic_counts_its_moves(tmp_path, moves, fixes):
    settings = chart_settings(tmp_path) | {"slip": 0, "lanes": None}
    ((success, metrics, _),) = episodes(1, "auv-coast", "periodic", settings, {"moves": moves})
    assert success and metrics["localizations"] == fixes


def test_periodic_surfaces_in_a_lane_unless_told_to_wait(tmp_path):
    settings = chart_settings(tmp_path) | {"slip": 0}
    for waits in (False, True):
        ((success, metrics, _),) = episodes(
            1, "auv-coast", "periodic", settings, {"legal_only": waits}
        )
        assert (success, metrics["lane_surfacings"]) == (waits, not waits)


def test_reinvigoration_finds_a_fix_that_the_model_rules_out(tmp_path):
    model = make_task("auv-coast", chart_settings(tmp_path)).model
    tracker, cell = GridFilter(model, Rng(1)), model.voyage.chart.cell_at(70, 50)
    tracker.update([MOVE], [0])
    update = tracker.update([LOCALIZE], [1 + cell])
    assert update.collapsed and update.recovered
    assert tracker.belief.mean()[:2] == pytest.approx([70, 50])
