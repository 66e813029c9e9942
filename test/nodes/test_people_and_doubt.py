"""Tracks, a risk budget and the search for a pose, through the node."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from ros_bench import NEAR
from visualization_msgs.msg import MarkerArray

from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.nodes.qos import latched

FOYER, MIDDLE = str(DEMO_MAP.with_stem("foyer")), (7.0, 4.5, 0.0)


def test_people_are_shown_where_they_walk(bench):
    bench.start_simulator({"map": FOYER, "start": MIDDLE, "people": 4, "speed": 1})
    bench.start_planner({"problem.map": FOYER, "problem.start": MIDDLE})
    people = bench.listen(PoseArray, "simulator_node/people", 1)
    markers = bench.listen(MarkerArray, "planner_node/markers", latched())

    def shown(kind):
        marks = [one for one in markers[-1].markers if one.ns == kind]
        return np.reshape([(at.x, at.y) for one in marks for at in one.points], (-1, 2))

    def are_tracked():
        truth = np.array([(one.position.x, one.position.y) for one in people[-1].poses])
        gaps = np.hypot(*(shown("person")[:, None] - truth).T).min(axis=0)
        return len(gaps) >= 3 and gaps.max() < 0.4 and len(shown("forecast")) > len(gaps)

    bench.send((11.0, 5.5))
    bench.wait(lambda: people and markers and are_tracked())


def test_a_risk_budget_is_taken_by_the_default_solver_and_reported(bench):
    bench.start_both({"problem.risk": 0.2})
    assert list(bench.plan(NEAR).costs.budget) == [0.2]
    assert bench.execute(NEAR, risk_budget=0.05).error_name == "SUCCEEDED"
    costs = bench.feedback[0].feedback.costs
    assert costs.kept and list(costs.budget) == pytest.approx([0.05])


def test_with_nothing_in_sight_it_drives_to_find_itself_and_gives_up_by_name(bench):
    bench.start_simulator({"map": FOYER, "start": MIDDLE, "lidar_range": 1.5})
    settings = {"map": FOYER, "start": None, "lidar_range": 1.5, "search_distance": 1.0}
    bench.start_planner({f"problem.{name}": value for name, value in settings.items()})
    result = bench.execute((11.0, 5.5))
    assert result.error_name == "NO_BELIEF" and "in 1 m" in result.message
    assert 0.4 < bench.distance_to(MIDDLE[:2]) < 1.2
    bench.assert_stopped()
