"""A Panda or a Stretch in pybullet."""
