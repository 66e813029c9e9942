"""The planner and a simulated Stretch that does not know which bay it is in, near a stairwell."""

from launch import LaunchDescription
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.nodes.launching import Argument, numbers, simulated_run


def generate_launch_description() -> LaunchDescription:
    atrium, stairs = (str(DEMO_MAP.with_stem(name)) for name in ("atrium", "atrium-stairs"))
    arguments = {
        "start": Argument("Where the robot truly is, as 'x y yaw'", "start", None, numbers),
        "map": Argument("A Nav2 map's YAML file", "map", "problem.map", default=atrium),
        "keepout": Argument("The stairs' mask", "keepout", "problem.keepout", default=stairs),
    }
    return simulated_run("stairwell", "simulator_node", arguments)
