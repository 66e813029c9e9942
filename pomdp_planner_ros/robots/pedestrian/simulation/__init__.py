"""The room, with the Stretch and the pedestrian in pybullet."""
