"""The planner and the simulated arm. Arguments that are given override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import POLICY, Argument, numbers, shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    arguments = {
        **shared("uncertainty", "Sides of the box in which the socket lies, as 'x y z'", numbers),
        "offset": Argument("Where it truly is in that box, as 'x y z'", "offset", None, numbers),
        "arm": Argument("kuka or xarm6", "arm", "problem.urdf"),
        **POLICY,
    }
    return simulated_run("insertion", "arm_simulator_node", arguments)
