"""Serial arms as spheres, checked for collisions in vector lanes."""
