# Starts, sight and alarm are those of RDLLab/pomdp-py-porpp (MIT). The target's speed is ours.
# With their capture radius of 1.5, the reference policy does far better than the paper's.
version: 1
drones: [[-1, 1, -1], [-1, -1, -1], [1, 1, 1], [1, -1, 1]]
capture_radius: 0.5
sight: 6
alarm: 4
target_speed: 0.8
