"""An arm that finds a socket by touch, and inserts a plug."""
