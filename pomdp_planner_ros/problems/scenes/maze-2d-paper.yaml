# The places of Maze2D in RDLLab/pomdp-py-porpp (MIT). Its walls are given by problem.walls.
version: 1
walls: .
starts: [[21.5, -11.5], [21.5, 10.5]]
goal: [-16, 8]
goal_radius: 1
landmarks:  # x, y and half-sizes
  - [22, 15, 1, 1]
  - [0, 10, 1, 1]
  - [19, 21.5, 1, 1]
  - [-6, 14, 1, 1]
  - [-6, 22, 1, 1]
  - [-7, -10, 1, 1]
  - [-12, 2, 1, 1]
  - [-16, 8, 1.5, 1.5]
dangers:
  - [6, -9, 7, 1]
  - [6, -13, 7, 1]
  - [6, 21, 5, 0.8]
  - [-23, 0.5, 0.3, 2.5]
