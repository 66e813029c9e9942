# A simulated arm that finds a socket by touch. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: insertion
    solver: lazy-lao-star
    planning_time: 30.0

/**/arm_simulator_node:
  ros__parameters:
    speed: 1.0
