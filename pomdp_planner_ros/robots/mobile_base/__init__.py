"""A differential-drive base with a 2D LiDAR on an occupancy grid."""
