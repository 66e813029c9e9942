"""Runs a scenario for `pomdp-planner demo`, over ROS or in one process."""
