"""The loop, on a cart that drives along a line."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import (
    BackgroundThinker,
    Budget,
    Decision,
    Discrete,
    ErrorCode,
    Forecast,
    Goal,
    InputError,
    Mission,
    Model,
    Odometry,
    Particles,
    Planner,
    Rng,
    Settings,
    Task,
    Twist,
)


class Line(Model):
    actions = Discrete("back", "on")
    state_size = observation_size = 1
    compiled = False

    def __init__(self, goal=3.0):
        self.goal = goal

    def initial_state(self, rng, state):
        state[0] = 0.0

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += action[0] - 0.5
        return -1.0, False


class Straight(Planner):
    """Four steps towards the goal."""

    name = "straight"

    def plan(self, belief, budget, should_stop=None):
        action = float(self.model.goal > belief.mean()[0])
        return Decision(np.full((4, 1), action), 0.0, (), 1, 0.0)


class Drive(Task):
    model, readings, x = Line(), (Odometry,), 0.0

    def model_for(self, target, risk=None):
        if target is not None and target[0] > 100:
            raise InputError(ErrorCode.INVALID_GOAL, "the line ends at 100")
        return self.model if target is None else Line(target[0])

    def sense(self, reading):
        self.x = reading.pose[0]

    def belief(self):
        return Particles([[self.x]])

    def command(self, action):
        return Twist(action[0] - 0.5, 0.0, 1.0)

    def may_continue(self, actions, done):
        return not self.is_done()

    def rest(self):
        return Twist(0.0, 0.0, 0.1)

    def is_done(self):
        return abs(self.x - self.model.goal) < 0.26


class Cart:
    def __init__(self, task):
        self.task, self.x, self.seconds, self.twists, self.halts = task, 0.0, 0.0, [], 0
        self.events = {}  # by the second at which they happen

    def perform(self, twist):
        self.twists.append(twist)
        self.x += twist.speed * twist.seconds
        self.seconds += twist.seconds
        self.task.sense(Odometry((self.x, 0.0, 0.0)))
        for due in [one for one in self.events if one <= self.seconds]:
            self.events.pop(due)()

    def interruption(self):
        return None

    def halt(self):
        self.halts += 1

    @property
    def stops(self):
        """Between its first move and its last."""
        speeds = np.trim_zeros(np.array([twist.speed for twist in self.twists]))
        return int((speeds == 0).sum())


def mission_of(kind=Drive, arguments=None, **attributes):
    task = kind(Settings(), Rng())
    vars(task).update(attributes)
    parts = task, Straight(task.model, None, Rng()), Cart(task), Budget(simulations=1), 60
    return Mission(*parts, **arguments or {})


class Halving:
    def __init__(self):
        self.readings = []

    def sense(self, reading):
        self.readings.append(reading)

    def limit(self, twist):
        return replace(twist, speed=twist.speed / 2)


def test_a_task_that_asks_for_nothing_new_gets_whole_twists_and_a_rest_for_each_decision():
    mission = mission_of()
    assert mission.run().succeeded
    on, rest = Twist(0.5, 0.0, 1.0), Twist(0.0, 0.0, 0.1)
    assert mission.robot.twists == [rest, *[on] * 4, rest, on, on, rest]
    assert (mission.result.decisions, mission.result.steps, mission.robot.halts) == (2, 6, 1)


def test_twists_come_in_slices_and_each_passes_the_guard_once():
    mission = mission_of(control_period=0.3, guard=Halving())
    assert mission.run().succeeded
    assert {twist for twist in mission.robot.twists if twist.speed} == {Twist(0.25, 0.0, 0.25)}


def test_the_guard_has_each_reading_once_and_before_the_task():
    class Sub(Drive):
        def sense(self, reading):
            assert self.guard.readings[-1] is reading
            super().sense(reading)

    mission = mission_of(Sub, guard=Halving())
    assert mission.run().succeeded
    assert len(mission.task.guard.readings) == len(mission.robot.twists)


@pytest.mark.parametrize(
    "given", [Twist(0.6, 0, 1), Twist(-0.1, 0, 1), Twist(0, 1, 1), Twist(math.nan, 0, 1), None]
)
def test_a_guard_may_only_slow_a_twist(given):
    guard = Halving()
    guard.limit = lambda twist: given if twist.speed else twist
    mission = mission_of(guard=guard)
    assert mission.run().code == ErrorCode.MODEL_ERROR and mission.robot.x == 0


@pytest.mark.parametrize("name", ["control_period", "replan_period"])
@pytest.mark.parametrize("period", [0.0, -1.0, math.nan, math.inf])
def test_a_bad_period_is_named(name, period):
    result = mission_of(**{name: period}).run()
    assert result.code == ErrorCode.MODEL_ERROR and name in result.message


@pytest.mark.parametrize("is_beside", [False, True])
def test_new_goals_are_taken_up_without_a_stop(is_beside):
    thinker = {"thinker": BackgroundThinker()} if is_beside else {}
    mission = mission_of(arguments=thinker, replan_period=2.0, control_period=0.25)
    goals = {second: Goal(target=(3.0 + second, 0.0)) for second in range(1, 6)}
    mission.robot.events = {at: lambda one=one: mission.redirect(one) for at, one in goals.items()}
    assert mission.run().succeeded and mission.goal is goals[5]
    assert mission.robot.x == pytest.approx(8.0)
    assert is_beside or mission.robot.stops == 0  # a thread may be late


def test_a_goal_that_comes_during_a_forecast_is_taken_up_without_a_stop():
    goals = [Goal(target=(5.0, 0.0))]

    class Foreseeing(Drive):
        def forecast(self, actions, done, seconds):
            if done == 1 and goals:
                mission.redirect(goals.pop())
            if len(actions) - done > 1:
                return None
            return Forecast(1, Particles([[self.x + actions[done, 0] - 0.5]]))

    mission = mission_of(Foreseeing, replan_period=10.0)
    assert mission.run().succeeded and mission.robot.x == pytest.approx(5.0)
    assert mission.robot.stops == 0


def test_a_goal_that_comes_on_arrival_is_not_counted_as_reached():
    mission = mission_of()
    mission.robot.events = {6.2: lambda: mission.redirect(Goal(target=(1.0, 0.0)))}
    assert mission.run().succeeded and mission.robot.x == pytest.approx(1.0)


def test_a_bad_goal_on_the_way_ends_the_mission_by_name():
    mission = mission_of(replan_period=2.0)
    mission.robot.events = {1: lambda: mission.redirect(Goal(target=(200.0, 0.0)))}
    assert (mission.run().code, mission.robot.halts) == (ErrorCode.INVALID_GOAL, 1)
    with named_error("INVALID_GOAL", "Goal(target="):
        mission.redirect((1.0, 0.0))


@pytest.mark.parametrize("goal", [{"yaw": 1.0}, {"via": [(1, 0)]}, {"risk": 0.1}])
def test_what_a_task_cannot_do_for_a_goal_is_refused_before_it_moves(goal):
    mission = mission_of(arguments={"goal": Goal(target=(2, 0), **goal)})
    assert not mission.run().succeeded and not mission.robot.twists


@pytest.mark.parametrize(
    "goal", [{"target": (1,)}, {"target": "12"}, {"target": (math.nan, 0)}, {"risk": 0}]
)
def test_a_malformed_goal_is_refused(goal):
    with named_error("INVALID_GOAL"):
        Goal(**goal)


def test_cancel_stops_within_a_slice_and_the_mission_can_run_again():
    mission = mission_of(control_period=0.1)
    mission.robot.events = {1.45: mission.cancel}
    assert mission.run().code == ErrorCode.CANCELED
    assert (mission.robot.seconds, mission.robot.halts) == (pytest.approx(1.5), 1)
    assert mission.run().succeeded


def test_latency_is_stood_out_at_rest_and_hidden_on_the_move():
    resting = mission_of(arguments={"latency": 0.7})
    moving = mission_of(arguments={"latency": 0.7}, replan_period=3.0)
    assert resting.run().succeeded and moving.run().succeeded
    assert resting.robot.seconds == pytest.approx(6.3 + 2 * 0.7)
    assert (moving.robot.seconds, moving.robot.stops) == (pytest.approx(6.2 + 0.7), 0)


def test_a_task_that_its_caller_has_begun_keeps_that_model():
    class Strict(Drive):
        def model_for(self, target, risk):
            return Line(1.0)

    mission = mission_of(Strict)
    mission.task.begin(Line(2.0))
    assert mission.run().succeeded and mission.robot.x == pytest.approx(2.0)
    mission = mission_of(Strict)
    assert mission.run().succeeded and mission.robot.x == pytest.approx(1.0)
