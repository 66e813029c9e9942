"""The planner and a simulated Stretch that parks in a tight bay."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import Argument, numbers, shared, simulated_run
from pomdp_planner_ros.robots.mobile_base.docking.settings import BAY_MAP


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "map": Argument("A Nav2 map's YAML file", "map", "problem.map", default=BAY_MAP),
        **shared("start", "The start, as 'x y yaw'", numbers),
        "goal": Argument("The parked pose, as 'x y yaw'", None, "problem.goal", numbers),
    }
    return simulated_run("docking", "simulator_node", arguments)
