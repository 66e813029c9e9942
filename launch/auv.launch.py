"""The planner and the simulated AUV. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import SEA, simulated_run


def generate_launch_description() -> LaunchDescription:
    return simulated_run("auv", "auv_simulator_node", SEA)
