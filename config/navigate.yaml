# A simulated Stretch 3 on the demo map. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: navigation
    solver: rop-ras3
    planning_time: 0.3
    cmd_vel_topic: stretch/cmd_vel
    imu_topic: imu_mobile_base
    mode_service: switch_to_navigation_mode
    mode_topic: mode
    problem.start: [1.5, 2.0, 0.0]

/**/simulator_node:
  ros__parameters:
    start: [1.5, 2.0, 0.0]
    mode: position
    speed: 1.0
