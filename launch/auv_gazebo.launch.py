"""The planner and a hovering AUV in Gazebo Harmonic. Needs ros_gz_bridge."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription
from pomdp_planner_ros.nodes.launching import PACKAGE, PLANNER, numbers, truth
from pomdp_planner_ros.robots.auv.gazebo import world

ARGUMENTS = {
    "current": ("0 0.2", "East and north, in m/s"),
    "compass": ("3", "The compass's bias, in degrees anticlockwise"),
    "seed": ("1", "Seed of Gazebo's noise and of the planner"),
    "params_file": ("", "Parameters that override the planner's"),
    "headless": ("false", "true for no window"),
}


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=usual, description=meaning)
        for name, (usual, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=processes)])


def processes(context: LaunchContext) -> list[Action]:
    given, folder = context.launch_configurations, tempfile.TemporaryDirectory()

    def read(name: str, parse: Callable[[str], Any]) -> Any:
        try:
            return parse(given[name])
        except ValueError:
            meaning = ARGUMENTS[name][1]
            raise ValueError(f"{name}:={given[name]} cannot be read ({meaning})") from None

    sea, seed = Path(folder.name, world.WORLD.name), read("seed", int)
    if seed < 0:  # Gazebo would take it for an option
        raise ValueError(f"seed:={seed} must be at least 0")
    world.write_world(sea, read("current", numbers), read("compass", float))
    own = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    if own and not own[0].is_file():  # launch_ros would only warn, and go on with the defaults
        raise ValueError(f"params_file:={own[0]} is not a file")
    chart = {"problem.map": str(world.MAP), "problem.lanes": str(world.LANES), "seed": seed}
    window = [] if read("headless", truth) else [ExecuteProcess(cmd=["gz", "sim", "-g"])]
    return [
        ExecuteProcess(
            cmd=["gz", "sim", "-r", "-s", "--seed", str(seed), str(sea)], output="screen"
        ),
        *window,
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(world.BRIDGE)}],
            output="screen",
        ),
        Node(package=PACKAGE, executable="auv_autopilot_node", output="screen"),
        Node(
            package=PACKAGE,
            executable=PLANNER,
            name=PLANNER,
            parameters=[world.PARAMETERS, chart, *own],
            output="screen",
        ),
        RegisterEventHandler(
            OnShutdown(on_shutdown=[OpaqueFunction(function=lambda _: folder.cleanup())])
        ),
    ]
