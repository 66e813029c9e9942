# The ROP-RAS3 authors' room, with the rewards and the pedestrian of their paper's section 5.5:
# they set off from the wall, and reach the robot's line as a robot that drives straight does.
version: 1
size: [3.8, 4]
boxes: [[1, -1.4, 0.9, 0.6], [1.3, 1.25, 0.5, 0.6]]  # x, y and half-sizes
start: [-0.9, -1.4, 1.5708]
goal: [-0.9, 1.3]
goal_radius: 0.1
waypoints: [[-0.48, 0.5], [-0.48, -0.7], [-1.43, 0.5], [-1.43, -0.7]]
pedestrian: [-1.7, 0.1]
pedestrian_spread: 0.1
pedestrian_step: 0.085
pedestrian_step_spread: 0.0085
near_distance: 0.3
near_reward: -20
