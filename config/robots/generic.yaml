# Any differential-drive base, driven slowly. Override these in a file of your own (params_file:=).
/**/planner_node:
  ros__parameters:
    cmd_vel_topic: cmd_vel
    scan_topic: scan
    odom_topic: odom
    base_frame: base_link
    problem.map_from_topic: true
    problem.footprint: [0.25, 0.25, 0.25]  # from the axle's midpoint: ahead, behind, to each side
    problem.max_speed: 0.2
    problem.max_turn_rate: 0.6
    problem.acceleration: [0.5, 1.5]
