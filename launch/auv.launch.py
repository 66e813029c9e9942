"""The planner and the simulated AUV. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import numbers, shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    arguments = {
        **shared("chart", "A built-in chart: training, tunnel or coast"),
        **shared("map", "Obstacles: a Nav2 map's YAML file"),
        **shared("lanes", "Shipping lanes: a Nav2 mask's YAML file"),
        **shared("waypoint_file", "A CSV file of waypoints"),
        **shared("datum", "The map frame's origin, as 'latitude longitude'", numbers),
    }
    return simulated_run("auv", "auv_simulator_node", arguments)
