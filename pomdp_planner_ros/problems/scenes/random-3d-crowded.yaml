# Random3D with all dangers and landmarks in the 18 m cube round the start and the goal.
version: 1
start: [-4, -4, -3.5]
start_spread: 1
goal: [4, 4, 3.5]
goal_radius: 1
obstacle_sizes: [1, 2.5]
danger_sizes: [1, 3]
landmarks: 8
landmark_size: 1
crowding: 9
clearing: 2
