"""A hovering vehicle in Gazebo. It knows nothing of the planner but its topics."""
