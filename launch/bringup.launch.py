"""Stands in for nav2_bringup's bringup_launch.py, with its arguments and its parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import nav2_run


def generate_launch_description() -> LaunchDescription:
    return nav2_run()
