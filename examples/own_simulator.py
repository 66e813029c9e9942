"""The navigation task, driven from a simulator of your own, with no ROS."""

import math

import numpy as np

from pomdp_planner_ros import Budget, Goal, Mission, Odometry, Scan, make_planner, make_task

START, GOAL = (1.5, 2.0, 0.0), (6.0, 6.0)
BEARINGS, STEPS = np.radians(np.arange(0, 360, 2)), np.arange(0.02, 8.0, 0.02)


class Unicycle:
    """A `Robot` has `perform`, `interruption` and `halt`, and hands its readings to the task."""

    def __init__(self, sense, grid):
        self.sense, self.grid = sense, grid
        self.pose, self.seconds = np.array(START), 0.0
        self.report()

    def report(self):
        self.sense(Odometry(tuple(self.pose), seconds=self.seconds))
        rays = np.stack([np.sin(BEARINGS + self.pose[2]), np.cos(BEARINGS + self.pose[2])])
        places = rays[..., None] * STEPS + (self.pose - self.grid.origin)[1::-1, None, None]
        cells = np.floor(places / self.grid.resolution).astype(int)
        hits = self.grid.blocked.flat[np.ravel_multi_index(cells, self.grid.cells.shape, "clip")]
        ranges = np.where(hits.any(axis=1), STEPS[hits.argmax(axis=1)], math.inf)
        self.sense(Scan(ranges, 0.0, BEARINGS[1], 0.02, 8.0, mount=np.eye(4)))

    def perform(self, twist):
        yaw = self.pose[2] + twist.turn_rate * twist.seconds / 2
        rates = (twist.speed * math.cos(yaw), twist.speed * math.sin(yaw), twist.turn_rate)
        self.pose += np.multiply(rates, twist.seconds)
        self.seconds += twist.seconds
        self.report()

    def interruption(self):
        return None

    def halt(self):
        pass  # its time stands still between commands


task = make_task("navigation", {"start": START})  # add "map": "yours.yaml" for your building
robot = Unicycle(task.sense, task.shown_map())
planner = make_planner("rop-ras3", task.model)
result = Mission(task, planner, robot, Budget(simulations=500), goal=Goal(target=GOAL)).run()
print(
    f"{result.code.name} after {robot.seconds:.0f} s, {math.dist(robot.pose[:2], GOAL):.2f} m off"
)
