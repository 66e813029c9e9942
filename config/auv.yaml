# A simulated AUV on a built-in chart. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: auv
    solver: cc-pomcp
    planning_time: 0.05
    command_rate: 5.0

/**/auv_simulator_node:
  ros__parameters:
    speed: 10.0
