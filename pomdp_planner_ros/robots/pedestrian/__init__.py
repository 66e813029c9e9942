"""A Stretch that crosses a room without seeing the pedestrian in it."""
