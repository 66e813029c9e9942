"""The planner alone, for a real arm whose controller is running: task:=NAME controller:=NAME."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import arm_run


def generate_launch_description() -> LaunchDescription:
    return arm_run()
