# ArduSub behind MAVROS, as `ros2 launch mavros apm.launch` starts it. The pilot arms the vehicle
# and selects GUIDED. docs/auv-vehicle.md says what the autopilot needs.
/**/planner_node:
  ros__parameters:
    task: auv
    planning_time: 0.05
    command_rate: 10.0
    autopilot: ardusub
    mode_topic: mavros/state
    cmd_vel_topic: mavros/setpoint_raw/local
    imu_topic: mavros/imu/data
    # The receiver's own. global_position/global is the EKF's guess, which goes on under water.
    fix_topic: mavros/global_position/raw/fix
    # The EKF's position takes up GPS at the surface, which would hide the drift of a dive.
    dvl_topic: mavros/local_position/velocity_body
    problem.motion_from: dvl
    # For its z alone. imu/static_pressure is the first barometer's, which is inside the hull.
    odom_topic: mavros/local_position/odom
    problem.depth_from: odometry
    problem.surface_depth: 0.5  # z is 0 where the depth sensor was zeroed, often in the air
    base_frame: base_link
    problem.speed: 0.75  # within what a small ROV can do
    problem.on_abort: surface
