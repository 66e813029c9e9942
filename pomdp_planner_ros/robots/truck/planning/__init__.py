"""Unloading as a goal model, whose transitions pybullet works out."""
