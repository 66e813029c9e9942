# An arm behind ros2_control's joint_trajectory_controller, whose name is given at launch.
/**/planner_node:
  ros__parameters:
    use_sim_time: false
    urdf_from_topic: true
