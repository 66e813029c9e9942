# A simulated Stretch in a store whose map is out of date: a door is shut, and crates are about.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: navigation
    solver: rop-ras3
    planning_time: 0.1
    cmd_vel_topic: stretch/cmd_vel
    imu_topic: imu_mobile_base
    goal_heading: true
    problem.start: [1.2, 1.5, 0.0]

/**/simulator_node:
  ros__parameters:
    start: [1.2, 1.5, 0.0]
    speed: 1.0
