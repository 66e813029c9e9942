# The TurtleBot3 Waffle of Nav2's simulation. Gazebo holds the last twist for ever, so
# gazebo.launch.py starts watchdog_node too.
/**/planner_node:
  ros__parameters:
    use_sim_time: true
    base_frame: base_link
    problem.start: [-2.0, -0.5, 0.0]
    problem.footprint: [0.08, 0.21, 0.16]
    problem.max_speed: 0.26
    problem.max_turn_rate: 1.0
    problem.acceleration: [1.0, 2.0]
