"""The planner alone, for an AUV whose drivers are running: profile:=ardusub map:=FILE datum:=..."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import vehicle_run


def generate_launch_description() -> LaunchDescription:
    return vehicle_run()
