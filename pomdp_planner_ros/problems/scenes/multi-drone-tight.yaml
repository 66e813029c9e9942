# Multi-Drone with a third of the authors' capture radius, and a target that outruns a drone.
version: 1
drones: [[-1, 1, -1], [-1, -1, -1], [1, 1, 1], [1, -1, 1]]
capture_radius: 0.5
sight: 6
alarm: 4
target_speed: 0.8
