"""An arm finds a socket by touch, and inserts its plug."""
