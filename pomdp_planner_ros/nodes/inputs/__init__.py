"""From topics to a task's readings."""
