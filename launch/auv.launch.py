"""The planner and the simulated AUV. Arguments that are given override the parameter file."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

PACKAGE = "pomdp_planner_ros"
SHARED = {  # by the simulator and the planner's problem
    "chart": "A built-in chart: training, tunnel or coast",
    "map": "Obstacles: a Nav2 map's YAML file",
    "lanes": "Shipping lanes: a Nav2 mask's YAML file",
    "waypoint_file": "A CSV file of waypoints",
    "datum": "The map frame's origin, as 'latitude longitude'",
}


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    simulator: dict[str, object] = {name: given[name] for name in SHARED if given[name]}
    if given["datum"]:
        words = given["datum"].strip("[]").replace(",", " ").split()
        simulator["datum"] = [float(word) for word in words]
    planner = {f"problem.{name}": value for name, value in simulator.items()}
    if given["speed"]:
        simulator["speed"] = float(given["speed"])
    return [
        Node(
            package=PACKAGE,
            executable=name,
            name=name,
            parameters=[given["params_file"], overrides],
            output="screen",
        )
        for name, overrides in (("auv_simulator_node", simulator), ("planner_node", planner))
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = str(Path(get_package_share_directory(PACKAGE), "config", "auv.yaml"))
    meanings = {**SHARED, "speed": "Simulated seconds for a real one"}
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file", default_value=defaults, description="Parameters of both nodes"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=meaning)
                for name, meaning in meanings.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )
