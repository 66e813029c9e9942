# Obstacles, dangers and landmarks fall anywhere in the field, and the goal is about 40 moves away,
# as in the paper. Sizes are half-sizes, from the least to the most.
version: 1
start: [-4, -4, -3.5]
start_spread: 1
goal: [4, 4, 3.5]
goal_radius: 1
obstacle_sizes: [1, 2.5]
danger_sizes: [1, 3]
landmarks: 8
landmark_size: 1
crowding: 25
clearing: 2
