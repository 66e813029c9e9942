# Starts and radii are those of RDLLab/pomdp-py-porpp (MIT). The target's speed is ours.
version: 1
drones: [[-1, 1, -1], [-1, -1, -1], [1, 1, 1], [1, -1, 1]]
capture_radius: 1.5
sight: 6
alarm: 4
target_speed: 0.8
