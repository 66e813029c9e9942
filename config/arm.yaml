# Sphere-Search on a simulated Panda. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: sphere-search-robot
    solver: rop-ras3
    planning_time: 0.25

/**/panda_simulator_node:
  ros__parameters:
    speed: 1.0
