"""What joins a problem to a robot, and the loop that runs it."""
