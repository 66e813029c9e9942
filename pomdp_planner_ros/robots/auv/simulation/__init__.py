"""A simulated AUV in a current."""
