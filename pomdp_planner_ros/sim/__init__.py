"""Simulated robots. Only these hold a true state."""
