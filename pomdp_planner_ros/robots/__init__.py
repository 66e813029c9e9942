"""A folder for each robot. Only what is under its `simulation` holds a true state."""
