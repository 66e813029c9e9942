"""Grids, ray casting, footprints and motion planning."""
