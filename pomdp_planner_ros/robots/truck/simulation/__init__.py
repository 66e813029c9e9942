"""A truck with a true load."""
