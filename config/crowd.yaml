# A simulated Stretch in a foyer, among people who take no notice of it.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: navigation
    solver: rop-ras3
    planning_time: 0.05
    cmd_vel_topic: stretch/cmd_vel
    imu_topic: imu_mobile_base
    goal_heading: true
    problem.start: [3.0, 3.5, 0.0]
    problem.max_speed: 0.3
    problem.max_turn_rate: 1.2

/**/simulator_node:
  ros__parameters:
    start: [3.0, 3.5, 0.0]
    people: 4
    speed: 1.0
