# A simulated truck and its unloader. docs/settings.md lists every parameter.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: truck-unloading
    map_frame: truck
    solver: pomhdp
    planning_time: 3.0

/**/truck_simulator_node:
  ros__parameters:
    speed: 1.0
