"""The planner and the simulated truck. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import POLICY, simulated_run


def generate_launch_description() -> LaunchDescription:
    return simulated_run("unload", "truck_simulator_node", POLICY)
