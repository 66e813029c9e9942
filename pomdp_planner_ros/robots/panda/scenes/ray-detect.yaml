# Our Ray-Detect. The can is 80 strides away, as in the paper.
# The goal is as large as the error of one reading.
version: 1
start: [-1.6, -0.785, 0, -2.356, 0, 1.571, 0.785]
stride: 0.02
boxes:  # the table: a middle and whole sides
  - [0.7, 0, 0.05, 0.8, 1.2, 0.1]
can: [0.68, 0, 0.17, 0.03, 0.14]
blocks:
  - [0.6, -0.33, 0.35, 0.2, 0.08, 0.5]
  - [0.6, 0.33, 0.35, 0.2, 0.08, 0.5]
  - [0.42, 0, 0.16, 0.06, 0.24, 0.12]
spread: [0.06, 0.06, 0.3]
approach: [1, 0, -1.5]
goal_radius: 0.02
