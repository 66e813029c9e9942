"""The planner, a simulated Stretch and a pedestrian. Arguments override the parameter file."""

from launch import LaunchDescription
from pomdp_planner_ros.nodes.launching import shared, simulated_run


def generate_launch_description() -> LaunchDescription:
    remaps = [("cmd_vel", "stretch/cmd_vel"), ("imu", "imu_mobile_base")]
    return simulated_run(
        "pedestrian", "room_simulator_node", shared("scene", "A scene file"), remaps
    )
