"""The planner and Nav2's TurtleBot3 in Gazebo, without Nav2 itself.

Needs nav2_minimal_tb3_sim, and nav2_bringup for the map.
"""

import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    AppendEnvironmentVariable,
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.conditions import UnlessCondition
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import robot_run


def generate_launch_description() -> LaunchDescription:
    simulation = Path(get_package_share_directory("nav2_minimal_tb3_sim"))
    sandbox = Path(get_package_share_directory("nav2_bringup"), "maps", "tb3_sandbox.yaml")
    headless, folder = LaunchConfiguration("headless"), tempfile.TemporaryDirectory()
    # Gazebo reads a world only from a file, so it starts once xacro has written one.
    world, template = f"{folder.name}/world.sdf", simulation / "worlds" / "tb3_sandbox.sdf.xacro"
    expand = ExecuteProcess(cmd=["xacro", "-o", world, ["headless:=", headless], str(template)])
    server = ExecuteProcess(cmd=["gz", "sim", "-r", "-s", world], output="screen")
    window = ExecuteProcess(cmd=["gz", "sim", "-g"], condition=UnlessCondition(headless))
    description = (simulation / "urdf" / "turtlebot3_waffle.urdf").read_text(encoding="utf-8")
    return LaunchDescription(
        [
            DeclareLaunchArgument("headless", default_value="false", description="No window"),
            *robot_run("gazebo", str(sandbox)).entities,
            AppendEnvironmentVariable("GZ_SIM_RESOURCE_PATH", str(simulation / "models")),
            IncludeLaunchDescription(str(simulation / "launch" / "spawn_tb3.launch.py")),
            Node(
                package="robot_state_publisher",
                executable="robot_state_publisher",
                namespace=LaunchConfiguration("namespace"),
                parameters=[{"use_sim_time": True, "robot_description": description}],
                remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            ),
            Node(
                package="pomdp_planner_ros",
                executable="watchdog_node",
                namespace=LaunchConfiguration("namespace"),
            ),
            RegisterEventHandler(OnProcessExit(target_action=expand, on_exit=[server, window])),
            RegisterEventHandler(
                OnShutdown(on_shutdown=[OpaqueFunction(function=lambda _: folder.cleanup())])
            ),
            expand,
        ]
    )
