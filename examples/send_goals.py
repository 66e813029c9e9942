"""Sends the robot to two places in turn. Start `navigate.launch.py` first."""

from pomdp_planner_ros import PlannerError
from pomdp_planner_ros.nodes.client import PlannerClient

with PlannerClient("planner_node") as planner:
    for place in [(2.8, 2.5), (1.5, 1.5)]:
        try:
            result = planner.execute(place, time_limit=120)
            print(f"reached {place} in {result.elapsed_seconds:.0f} s")
        except PlannerError as error:
            print(f"did not reach {place}: {error}")
