# The figures of the ROP-RAS3 authors' code. The pedestrian has mostly passed when the robot comes.
version: 1
size: [3.8, 4]
boxes: [[1, -1.4, 0.9, 0.6], [1.3, 1.25, 0.5, 0.6]]  # x, y and half-sizes
start: [-0.9, -1.4, 1.5708]
goal: [-0.9, 1.3]
goal_radius: 0.1
waypoints: [[-0.48, 0.5], [-0.48, -0.7], [-1.43, 0.5], [-1.43, -0.7]]
pedestrian: [-1.19, 0.1]
pedestrian_spread: 0.1
pedestrian_step: 0.1
