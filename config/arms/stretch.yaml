# The lift, telescope and wrist of a Hello Robot Stretch. Start its driver, and home it.
/**/planner_node:
  ros__parameters:
    use_sim_time: false
    urdf_from_topic: true
    trajectory_action: /stretch_controller/follow_joint_trajectory
    joint_states_topic: /stretch/joint_states  # joint_states goes on even if the driver dies
    mode_service: switch_to_position_mode
    mode_topic: mode
