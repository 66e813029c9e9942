"""The pomdp-planner command."""
