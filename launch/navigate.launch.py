"""The planner and the simulated Stretch. Arguments that are given override the parameter file."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

PACKAGE = "pomdp_planner_ros"


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    planner: dict[str, object] = {}
    simulator: dict[str, object] = {}
    if given["map"]:
        planner["problem.map"] = simulator["map"] = given["map"]
    if given["start"]:
        words = given["start"].strip("[]").replace(",", " ").split()
        planner["problem.start"] = simulator["start"] = [float(word) for word in words]
    if given["solver"]:
        planner["solver"] = given["solver"]
    if given["speed"]:
        simulator["speed"] = float(given["speed"])
    return [
        Node(
            package=PACKAGE,
            executable=name,
            name=name,
            parameters=[given["params_file"], overrides],
            remappings=[("cmd_vel", "stretch/cmd_vel")],
            output="screen",
        )
        for name, overrides in (("simulator_node", simulator), ("planner_node", planner))
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = Path(get_package_share_directory(PACKAGE), "config", "navigate.yaml")
    arguments = {
        "params_file": (str(defaults), "Parameters of both nodes"),
        "map": ("", "A Nav2 map's YAML file"),
        "start": ("", "The start, as 'x y yaw'"),
        "solver": ("", "The solver's name"),
        "speed": ("", "Simulated seconds for a real one"),
    }
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
