# Starts and radii are those of RDLLab/pomdp-py-porpp (MIT).
# The authors give no speed for the target, so it is as fast as a drone.
version: 1
drones: [[-1, 1, -1], [-1, -1, -1], [1, 1, 1], [1, -1, 1]]
capture_radius: 1.5
sight: 6
alarm: 4
target_speed: 0.5
