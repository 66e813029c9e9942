# Any AUV that can hover. Override these in a file of your own (params_file:=).
/**/planner_node:
  ros__parameters:
    task: auv
    planning_time: 0.05
    command_rate: 10.0
    cmd_vel_topic: cmd_vel
    imu_topic: imu/data  # REP 145
    fix_topic: fix
    odom_topic: odom
    pressure_topic: pressure  # with problem.depth_from: pressure
    dvl_topic: dvl  # with problem.motion_from: dvl
    base_frame: base_link
    problem.on_abort: surface
