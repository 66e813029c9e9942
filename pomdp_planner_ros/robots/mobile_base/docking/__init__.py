"""Parking the base in a tight bay, with continuous twists."""
