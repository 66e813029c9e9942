"""The planner and a simulated Stretch in a store that has changed since it was mapped."""

from launch import LaunchDescription
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.nodes.launching import Argument, numbers, shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    mapped, today = (str(DEMO_MAP.with_stem(name)) for name in ("store", "store-today"))
    arguments = {
        **shared("start", "The start, as 'x y yaw'", numbers),
        "map": Argument("The Nav2 map that the planner has", None, "problem.map", default=mapped),
        "world": Argument("A Nav2 map of what is really there", "map", None, default=today),
    }
    return simulated_run("clutter", "simulator_node", arguments)
