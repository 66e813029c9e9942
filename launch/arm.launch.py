"""The planner and the simulated Panda. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    return simulated_run("arm", "panda_simulator_node", shared("scene", "A scene file"))
