"""The reference policy: RRT-Connect towards the goal or an informative place, tracked by twists."""

import numpy as np

from ....core.arrays import Floats
from ....core.model import TO_ANYWHERE, TO_GOAL, TO_NEAR_PLACE
from ....core.rng import Rng
from ....geometry.cost_to_go import CostToGo
from ....geometry.disc_space import DiscSpace
from ....geometry.poses import norm
from ....geometry.rrt_connect import RrtConnect
from ....jit.record import Record
from ....jit.vectors import copy_into
from .drive import STOP, Drive, X, Y
from .site import Site
from .tracker import Tracker

_PLACE_REACH = 8.0  # m within which informative places are candidates
_PLACE_ITERATIONS, _GOAL_ITERATIONS = 150, 40
_AT_GOAL = 0.08  # m from the route's end


class MacroActions(Record):
    def __init__(self, site: Site, drive: Drive, route: CostToGo) -> None:
        self.site, self.drive, self.route = site, drive, route
        self.tracker = Tracker(site, drive)
        self.space = DiscSpace(site.field)
        self.planner = RrtConnect(dimensions=2, reach=0.5, max_nodes=128)
        self.target = np.zeros(2)

    def sample(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        site = self.site
        waypoints, narrowest = 0, site.field.clearance(state[X], state[Y])
        cramped = narrowest < site.roomy_clearance
        if target != TO_GOAL and self.choose_place(state, target, rng):
            radius = rng.uniform(site.least_clearance, site.roomy_clearance)
            waypoints = self.plan(state, radius, 1.5, _PLACE_ITERATIONS, rng)
        if waypoints == 0:
            x, y, _ = self.route.follow(state[X], state[Y], 2 * _AT_GOAL + site.field.spacing)
            if norm(x - state[X], y - state[Y]) < _AT_GOAL and self.route.cost(x, y) < 1.0:
                actions[0, 0] = STOP
                return 1
            waypoints, narrowest = self.plan_towards_goal(state, len(actions), rng)
        # Twists run open loop, so near walls some macro-actions are short.
        length = len(actions)
        if narrowest < site.roomy_clearance and rng.random() < 0.6:
            length = 1 + rng.integers(length)
        return self.follow_path(state, waypoints, cramped, rng, actions[:length])

    def choose_place(self, state: Floats, target: int, rng: Rng) -> bool:
        """Draw a place within reach into `target`, in one pass. False if there is none."""
        if target == TO_ANYWHERE:
            for axis in range(2):
                self.target[axis] = state[axis] + rng.uniform(-_PLACE_REACH, _PLACE_REACH) / 2
            return self.site.field.clearance(self.target[0], self.target[1]) > 0.0
        places, total = self.site.places, 0.0
        for place in range(len(places)):
            distance = norm(places[place, 0] - state[X], places[place, 1] - state[Y])
            if self.drive.stride < distance < _PLACE_REACH:
                weight = 1.0 / distance if target == TO_NEAR_PLACE else 1.0
                total += weight
                if rng.random() * total < weight:
                    copy_into(self.target, places[place])
        return total > 0.0

    def plan_towards_goal(self, state: Floats, twists: int, rng: Rng) -> tuple[int, float]:
        """Only a path's first metres become twists, so plan to a point on the best route.

        The query then takes microseconds however large the building is.
        """
        site = self.site
        distance = 0.4 + twists * self.drive.stride * rng.uniform(0.8, 2.0)
        while True:
            x, y, narrowest = self.route.follow(state[X], state[Y], distance)
            self.target[0], self.target[1] = x, y
            radius = min(narrowest, site.roomy_clearance + 0.1) * rng.uniform(0.9, 1.0)
            # Over the last few centimetres the route itself is as good as straight.
            radius = radius if distance > 0.3 else -np.inf
            waypoints = self.plan(state, radius, 0.3, _GOAL_ITERATIONS, rng)
            if waypoints:
                return waypoints, narrowest
            distance /= 2

    def plan(self, state: Floats, radius: float, margin: float, iterations: int, rng: Rng) -> int:
        self.space.focus(state[:2], self.target, radius, margin)
        return self.planner.plan(self.space, state[:2], self.target, iterations, rng)

    def follow_path(
        self, state: Floats, waypoints: int, cramped: bool, rng: Rng, actions: Floats
    ) -> int:
        tracker = self.tracker
        copy_into(tracker.state, state)
        # Where the base cannot turn on the spot, greedy tracking alone can wedge it. Starting with
        # a random twist, or backing along the path, lets the search find a way out.
        opening = 0
        if cramped and rng.random() < 0.2:
            twist = 1 + rng.integers(len(self.drive.twists) - 1)
            opening = min(1 + rng.integers(3), len(actions))
            for step in range(opening):
                actions[step, 0] = twist
                tracker.apply(tracker.state, twist)
        backwards = cramped and rng.random() < 0.15
        lookahead, caution = rng.uniform(0.3, 0.6), rng.uniform(0.5, 3.0)
        path = self.planner.path[:waypoints]
        return opening + tracker.track(path, lookahead, caution, backwards, actions[opening:])
