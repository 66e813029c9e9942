"""The planner and the simulated Stretch. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import numbers, shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    arguments = {
        **shared("map", "A Nav2 map's YAML file"),
        **shared("keepout", "A Nav2 keep-out mask's YAML file"),
        **shared("start", "The start, as 'x y yaw'", numbers),
    }
    return simulated_run("navigate", "simulator_node", arguments)
