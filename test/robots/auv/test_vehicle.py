"""The auv task with the simulated vehicle, and with GPS as it really arrives."""

import math

import numpy as np
import pytest
from charts import DATUM, chart_settings, make_task
from support import named_error

from pomdp_planner_ros import Budget, Fix, Heading, Odometry, PoseGuess, Rng, make_planner
from pomdp_planner_ros.geometry.geodesy import Datum
from pomdp_planner_ros.robots.auv.simulation.settings import AuvSimulatorSettings
from pomdp_planner_ros.robots.auv.simulation.world import AuvWorld, sea_of
from pomdp_planner_ros.tasks.mission import Mission

SEA = " ".join(["." * 30] * 30)


class Crew:
    """Feeds a task by hand. Dead reckoning is exact, and the vehicle heads east."""

    def __init__(self, folder):
        self.task = make_task("auv", chart_settings(folder, SEA) | {"particles": 2000})
        self.seconds, self.travelled = 0.0, 0.0
        self.task.sense(Heading(0.0))
        self.wait(1)

    def wait(self, seconds, depth=0.0, speed=0.0):
        for _ in range(seconds):
            self.seconds, self.travelled = self.seconds + 1, self.travelled + speed
            self.task.sense(Odometry((self.travelled, 0.0, 0.0), -depth, self.seconds))

    def fix(self, x, y, count=1, covariance=None):
        for _ in range(count):
            self.task.sense(Fix(*Datum(*DATUM).to_degrees(x, y), covariance))

    def summary(self):
        belief = self.task.belief()
        return [*belief.mean()[:2], *belief.deviation()[:2]]


@pytest.fixture
def crew(tmp_path):
    """At the surface again, some 200 m east of its last fix at (100, 300)."""
    made = Crew(tmp_path)
    made.fix(100, 300, 3)
    made.wait(200, depth=5, speed=1)
    made.wait(1)
    return made


def mission(settings, seed=0, solver="cc-pomcp", **simulator):
    task = make_task("auv", settings | {"particles": 3000})
    sea = AuvSimulatorSettings(**sea_of(task.settings) | simulator)
    world = AuvWorld(task.sense, sea, Rng(seed))
    return task, world, lambda target=None: run(task, world, solver, target)


def run(task, world, solver, target):
    task.begin(task.model_for(target))
    world.judge_by(task)
    planner = make_planner(solver, task.model, None, Rng(1))
    return Mission(task, planner, world, Budget(simulations=1500)).run()


def test_the_belief_spreads_under_water_and_a_fix_gathers_it(crew):
    assert crew.summary() == pytest.approx([300, 300, 6.4, 6.4], abs=0.5)
    crew.fix(308, 295, 3)
    assert crew.summary() == pytest.approx([307.3, 295.4, 1.9, 1.9], abs=0.3)
    crew.wait(100, depth=5)
    assert crew.summary()[0] > 309.5  # it has learnt of the current


@pytest.mark.parametrize(
    "fix",
    [
        Fix(0.0, 0.0, is_valid=False),
        Fix(0.0, 0.0),
        Fix(*Datum(*DATUM).to_degrees(310, 300), is_valid=False),
        Fix(*Datum(*DATUM).to_degrees(100, 300)),  # frozen since before the dive
        Fix(math.nan, math.nan),
        Fix(math.inf, 0.0),
        Fix(-33.0, 151.0),
    ],
)
def test_a_message_that_is_no_fix_changes_nothing_however_often_it_comes(crew, fix):
    for _ in range(40):
        crew.wait(1)
        crew.task.sense(fix)
    assert crew.summary() == pytest.approx([300, 300, 7.5, 7.5], abs=0.6)


def test_a_fix_claimed_under_water_is_ignored(crew):
    crew.wait(1, depth=0.5)
    before = crew.summary()
    crew.fix(305, 305, 50)
    assert crew.summary() == before


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize("error", [20, 200])
def test_an_outlier_is_outvoted_even_where_the_belief_would_admit_it(crew, position, error):
    for index in range(4):
        crew.fix(300 + error * (index == position), 300)
    assert crew.summary() == pytest.approx([300, 300, 1.9, 1.9], abs=0.2)


@pytest.mark.parametrize(
    ("covariance", "deviation"),
    [
        (None, 1.9),
        (np.zeros((2, 2)), 1.9),
        (np.full((2, 2), math.nan), 1.9),
        (-np.eye(2), 1.9),
        (100 * np.eye(2), 5.4),
        (0.25 * np.eye(2), 0.5),
    ],
)
def test_a_covariance_counts_only_if_it_is_one(crew, covariance, deviation):
    crew.fix(300, 300, 3, covariance)
    assert crew.summary()[2] == pytest.approx(deviation, rel=0.08)


def test_fixes_that_contradict_the_belief_win_only_by_persisting(crew):
    for second in range(30):
        crew.wait(1)
        crew.fix(400, 300)
        assert crew.summary()[0] == pytest.approx(300 if second < 22 else 400, abs=1)
    assert crew.task.collapses == 1


def test_there_is_no_belief_until_a_fix_or_a_guess(tmp_path):
    crew = Crew(tmp_path)
    crew.fix(-5000, 0, 5)
    with named_error("NO_BELIEF", "problem.datum"):
        crew.task.model_for(None)
    crew.wait(1, depth=5)
    crew.task.sense(PoseGuess((200, 200, 0), (8.0, 0.1)))
    assert crew.summary() == pytest.approx([200, 200, 8, 8], abs=0.5)


@pytest.mark.parametrize(("travelled", "seconds"), [(0, 300), (200, 1)])
def test_odometry_that_jumps_loses_the_belief_until_the_next_fix(crew, travelled, seconds):
    crew.travelled, crew.seconds = travelled, crew.seconds if seconds > 1 else seconds
    crew.wait(1)
    with named_error("BELIEF_LOST", "jumped"):
        crew.task.belief()
    crew.fix(310, 300, 3)
    assert crew.summary() == pytest.approx([310, 300, 2, 2], abs=0.2)


def test_the_filter_is_as_sure_as_it_should_be(tmp_path):
    errors, settings = [], chart_settings(tmp_path, SEA, [50, 50, 350, 250])
    for seed in range(12):
        task, world, _ = mission(settings, seed)
        task.begin(task.model_for(None))
        for action in [0] * 6 + [1] + [0] * 6:
            for twist in task.command([action]):
                world.perform(twist)
        belief = task.belief()
        errors.extend((world.body.pose[:2] - belief.mean()[:2]) / belief.deviation()[:2])
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


@pytest.mark.parametrize("simulator", [{}, {"gps": "bridge", "outliers": 0.2}])
def test_it_dives_cruises_and_surfaces_at_the_goal(tmp_path, simulator):
    task, world, go = mission(chart_settings(tmp_path), **simulator)
    depths = []
    world.on_step = lambda: depths.append((world.body.pose[1], world.body.depth))
    assert world.score(go())["success"] and not task.collapses
    assert world.body.depth < 0.3 and math.dist(world.body.pose[:2], (90, 170)) < 15
    assert all(4 < depth < 5.5 for y, depth in depths if 120 < y < 140)  # under the lane


def test_without_a_fix_it_stays_at_the_surface_and_the_next_goal_resumes(tmp_path):
    settings = chart_settings(tmp_path, SEA, [50, 50, 130, 50, 130, 130]) | {"fix_timeout": 20}
    task, world, go = mission(settings, solver="periodic", gps="dead")
    result = go()
    assert result.code.name == "NO_FIX" and "reports no fix" in result.message
    assert world.body.depth < 0.3 and task.pose(task.belief())[0] > 100
    voyage = task.model_for(None).voyage
    assert voyage.chart.centres[voyage.route.cells, 0].min() > 100


def test_a_target_replaces_the_waypoints_and_is_reached_round_obstacles(tmp_path):
    _, world, go = mission(chart_settings(tmp_path))
    assert go((10.0, 170.0, 0.0)).code.name == "SUCCEEDED"
    assert math.dist(world.body.pose[:2], (10, 170)) < 15
    with named_error("INVALID_GOAL", "shipping lane"):
        go((10.0, 130.0, 0.0))


def test_it_does_not_let_a_solver_surface_in_a_lane(tmp_path):
    _, world, go = mission(chart_settings(tmp_path), solver="periodic")
    assert "shipping lane" in go().message and world.body.depth > 4


def test_a_vehicle_that_cannot_dive_is_stopped(tmp_path, monkeypatch):
    _, world, go = mission(chart_settings(tmp_path))
    monkeypatch.setattr(world.body, "command", lambda *_: None)
    assert "did not dive" in go().message
