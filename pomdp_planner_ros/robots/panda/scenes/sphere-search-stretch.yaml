# A shelf stands to the Stretch's right, and the target is above one of two of its boards.
# The telescope must draw in to pass a board. The light is ahead of the robot.
version: 1
start: [0.6, 0.02, 3.0, 0, 0]  # lift, extension, and the wrist's yaw, pitch and roll
stride: 0.1
slide_stride: 0.03
targets: [[0.08, -0.85, 1.05], [-0.1, -0.85, 0.4]]
target_radius: 0.06
light: [0.24, -0.25, 0.85]
light_radius: 0.08
boxes:  # a middle and whole sides
  - [0, -0.82, 0.2, 0.9, 0.44, 0.03]
  - [0, -0.82, 0.8, 0.9, 0.44, 0.03]
  - [0, -1.05, 0.65, 0.9, 0.02, 1.3]
  - [0.46, -0.82, 0.65, 0.02, 0.44, 1.3]
  - [-0.46, -0.82, 0.65, 0.02, 0.44, 1.3]
