"""A plug that finds a socket by touch."""
