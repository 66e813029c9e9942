# A simulated Stretch, in a room that a pedestrian crosses. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: pedestrian-robot
    solver: rop-ras3
    planning_time: 0.1

/**/room_simulator_node:
  ros__parameters:
    speed: 1.0
