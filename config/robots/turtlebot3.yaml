# A TurtleBot3 Waffle. A Burger fits within this footprint too.
# `ros2 topic info /cmd_vel` shows which type its driver takes, and so does /diagnostics.
/**/planner_node:
  ros__parameters:
    stamped_cmd_vel: false
    base_frame: base_link
    problem.map_from_topic: true
    problem.footprint: [0.08, 0.21, 0.16]
    problem.max_speed: 0.22
    problem.max_turn_rate: 1.0
    problem.acceleration: [1.0, 2.0]
    problem.lidar_range: 3.5
