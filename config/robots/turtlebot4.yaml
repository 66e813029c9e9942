# A TurtleBot 4, Standard or Lite. Undock it first. As it comes, its Create 3 base is held to
# 0.306 m/s and backs up only about an inch, so no plan reverses.
/**/planner_node:
  ros__parameters:
    base_frame: base_link
    problem.map_from_topic: true
    problem.footprint: [0.175]
    problem.max_speed: 0.3
    problem.max_reverse_speed: 0.0
    problem.max_turn_rate: 1.0
    problem.acceleration: [0.9, 3.2]
    problem.wheels: [0.235, 0.306]
