# The two targets are the paper's. The light and the obstacles are ours.
# A target is 50 strides away, as in the paper.
version: 1
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
stride: 0.033
targets: [[0.5, 0.76, 0.4], [0.5, -0.76, 0.4]]
target_radius: 0.08
light: [-0.1, 0, 1.05]
light_radius: 0.1
boxes:  # a middle and whole sides
  - [0, 0, -0.16, 2.4, 2.4, 0.1]
  - [0.8, 0, 0.5, 0.7, 0.5, 1.2]
spheres:  # a middle and a radius
  - [0.1, 0.62, 0.35, 0.09]
  - [0.1, -0.62, 0.35, 0.09]
