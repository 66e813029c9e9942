# On 6 fresh episodes the winner returned -4.794 ± 38.5, a gain of 0.5024 ± 49.9.
/**/planner_node:
  ros__parameters:
    parameters_version: 1
    task: "tiger"
    solver: "pomcp"
    planning_time: 0.0
    planning_simulations: 50
    solver.depth: 3
    solver.exploration: 20.15
    solver.backup: "monte-carlo"
    solver.reuse: false
