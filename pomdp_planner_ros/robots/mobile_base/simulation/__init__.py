"""The Stretch in pybullet, and a kinematic base."""
