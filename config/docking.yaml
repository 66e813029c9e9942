# A simulated Stretch before a tight bay. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: docking
    solver: advt
    planning_time: 0.05
    cmd_vel_topic: stretch/cmd_vel
    goal_heading: true
    problem.start: [1.6, 1.6, 0.0]
    problem.goal: [2.275, 3.2, 1.5708]

/**/simulator_node:
  ros__parameters:
    start: [1.6, 1.6, 0.0]
    speed: 1.0
