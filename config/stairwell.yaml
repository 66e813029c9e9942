# A simulated Stretch with a 2 m LiDAR, in one of two bays. It is truly in the second.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: stairwell
    solver: rop-ras3
    planning_time: 0.3
    cmd_vel_topic: stretch/cmd_vel
    problem.scene: atrium

/**/simulator_node:
  ros__parameters:
    start: [11.0, 1.0, 1.5708]
    lidar_range: 2.0
    speed: 1.0
