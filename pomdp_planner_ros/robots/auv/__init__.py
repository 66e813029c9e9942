"""An AUV that follows waypoints, and surfaces for GPS within a risk budget."""
