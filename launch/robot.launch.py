"""The planner alone, for a real robot whose drivers are running: profile:=stretch map:=FILE."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import robot_run


def generate_launch_description() -> LaunchDescription:
    return robot_run()
