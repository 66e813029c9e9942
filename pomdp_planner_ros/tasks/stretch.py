"""The names and times of the driver of Hello Robot's Stretch, for all that move its arm."""

ACTION = "stretch_controller/follow_joint_trajectory"
JOINT_STATES = "stretch/joint_states"
LIFT = "joint_lift"
TUBES = ("joint_arm_l3", "joint_arm_l2", "joint_arm_l1", "joint_arm_l0")  # of the telescope
EXTENSION = "wrist_extension"  # their sum, which one motor drives
GOAL_GAP = 0.2  # s within which a goal may not follow another
POINT_SECONDS = 10.0  # after which the driver gives up on a point
