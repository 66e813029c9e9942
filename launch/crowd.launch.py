"""The planner and a simulated Stretch in a foyer, among people who take no notice of it."""

from launch import LaunchDescription
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.nodes.launching import Argument, numbers, shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    foyer = str(DEMO_MAP.with_stem("foyer"))
    arguments = {
        **shared("start", "The start, as 'x y yaw'", numbers),
        "map": Argument("A Nav2 map's YAML file", "map", "problem.map", default=foyer),
        "people": Argument("How many people walk about", "people", None, int),
    }
    return simulated_run("crowd", "simulator_node", arguments)
