"""A Panda in pybullet."""
