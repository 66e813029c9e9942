"""The planner and the simulated truck. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.core.errors import PlannerError
from pomdp_planner_ros.nodes.launching import POLICY, shared, simulated_run
from pomdp_planner_ros.tasks.stored_policy import StoredPolicy


def load_of(policy: str) -> str:
    try:
        return StoredPolicy(policy).problem_settings("truck-unloading", {})["load"]
    except PlannerError:  # the planner will say what is wrong with the file
        return "columns"


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "policy": POLICY["policy"]._replace(implies=("load", load_of)),
        **shared("load", "regular, ragged, mixed or columns; unset, the policy's, or mixed"),
        **shared("layout", "The seed of the boxes' sizes and places", int),
    }
    return simulated_run("unload", "truck_simulator_node", arguments)
