# The planner in strait.sdf. The launch file adds problem.map and problem.lanes.
# It is told nothing of the current or of the compass's bias.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    task: auv
    solver: cc-pomcp
    planning_time: 0.05
    command_rate: 5.0
    problem.datum: [17.5, -66.0]
    problem.waypoints: [370.0, 90.0, 370.0, 210.0]
    problem.speed: 1.5
    problem.depth: 3.0
