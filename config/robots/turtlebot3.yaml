# A TurtleBot3 Waffle. A Burger fits within these limits too. Its driver keeps the last twist for
# ever, so run watchdog_node on the robot. Its LiDAR's range is read from the scans.
/**/planner_node:
  ros__parameters:
    base_frame: base_link
    problem.map_from_topic: true
    problem.footprint: [0.08, 0.21, 0.16]
    problem.max_speed: 0.22
    problem.max_turn_rate: 1.0
    problem.acceleration: [1.0, 2.0]
    problem.wheels: [0.287, 0.22]
