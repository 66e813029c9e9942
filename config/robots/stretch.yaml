# A Hello Robot Stretch 3 with its arm stowed. Start its driver with broadcast_odom_tf:=True,
# and rplidar.launch.py. Its speeds are within those of Hello Robot's own Nav2 settings.
/**/planner_node:
  ros__parameters:
    cmd_vel_topic: stretch/cmd_vel
    scan_topic: scan
    filtered_scan_topic: scan_filtered  # without the shadows of the mast
    imu_topic: imu_mobile_base
    mode_service: switch_to_navigation_mode
    mode_topic: mode
    base_frame: base_link
    problem.map_from_topic: true
    problem.footprint: [0.06, 0.29, 0.205]
    problem.max_speed: 0.26
    problem.max_turn_rate: 0.8
    problem.acceleration: [2.5, 3.2]
    problem.wheels: [0.315, 0.3]
