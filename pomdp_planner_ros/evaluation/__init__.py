"""Closed-loop episodes without ROS, their statistics and their pictures."""
