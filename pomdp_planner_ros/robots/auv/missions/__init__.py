"""Readers of missions, one for each format. Each takes a file's text and gives `Waypoints`."""
