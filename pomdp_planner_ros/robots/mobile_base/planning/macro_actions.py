"""The reference policy: along the route, or by RRT-Connect to an informative place, in twists."""

import numpy as np

from ....core.arrays import Floats
from ....core.model import TO_ANYWHERE, TO_GOAL, TO_NEAR_PLACE
from ....core.rng import Rng
from ....geometry.disc_space import DiscSpace
from ....geometry.poses import norm
from ....geometry.rrt_connect import RrtConnect
from ....jit.record import Record
from ....jit.vectors import copy_into
from ..control.sweeps import SWIFT
from .drive import STOP, WAIT, Drive, X, Y
from .route import STEP, Route
from .site import Site
from .tracker import Tracker

_PLACE_REACH = 8.0  # m within which informative places are candidates
_PLACE_ITERATIONS = 150
_AT_GOAL = 0.08  # m from the route's end
_LOOKED_AHEAD = 3.0  # m of path beyond the last twist
_MOST_POINTS = 300
_BEHIND = 2.0  # rad


class MacroActions(Record):
    def __init__(self, site: Site, drive: Drive, route: Route, end_speed: float) -> None:
        """`end_speed` is the most that the base may have where the route ends."""
        self.site, self.drive, self.route, self.end_speed = site, drive, route, end_speed
        self.tracker = Tracker(site.footprint, drive, route)
        self.space = DiscSpace(site.field)
        self.planner = RrtConnect(dimensions=2, reach=0.5, max_nodes=128)
        self.target, self.path = np.zeros(2), np.zeros((_MOST_POINTS, 2))

    def sample(self, state: Floats, target: int, rng: Rng, actions: Floats, hurries: bool) -> int:
        """If it `hurries`, it drives at top speed wherever there is room."""
        site, x, y = self.site, state[X], state[Y]
        # Twists run open loop, so near walls some macro-actions are short.
        narrowest = self.route.follow(x, y, len(actions) * self.drive.stride / 2)[2]
        is_open = narrowest >= site.roomy_clearance + self.drive.stride / 2
        self.tracker.begin(state, is_open and (hurries or self.drive.top_speed <= SWIFT), rng)
        if not is_open and rng.random() < 0.6:
            actions = actions[: 1 + rng.integers(len(actions))]
        if target != TO_GOAL and self.choose_place(state, target, rng):
            radius = rng.uniform(site.least_clearance, site.roomy_clearance)
            self.space.focus(state[:2], self.target, radius, 1.5)
            count = self.planner.plan(self.space, state[:2], self.target, _PLACE_ITERATIONS, rng)
            if count:
                return self.follow_path(state, self.planner.path[:count], 0.0, rng, actions)
        most = min(int((len(actions) * self.drive.stride + _LOOKED_AHEAD) / STEP), _MOST_POINTS)
        count = self.route.trace(x, y, self.path[:most])
        if count == 1 or (
            count < 4 and norm(self.path[count - 1, 0] - x, self.path[count - 1, 1] - y) < _AT_GOAL
        ):
            actions[0, 0] = STOP if self.end_speed == 0 and self.route.cost(x, y) < 1.0 else WAIT
            return 1
        end_speed = self.end_speed if count < most else self.drive.top_speed
        return self.follow_path(state, self.path[:count], end_speed, rng, actions)

    def face(self, state: Floats, yaw: float, tolerance: float, rng: Rng, actions: Floats) -> int:
        self.tracker.begin(state, False, rng)
        count = self.tracker.face(yaw, tolerance, actions)
        if count == 0:
            actions[0, 0] = STOP
        return max(count, 1)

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

    def follow_path(
        self, state: Floats, path: Floats, end_speed: float, rng: Rng, actions: Floats
    ) -> int:
        tracker, field = self.tracker, self.route.field_at(state[X], state[Y])
        # Where the base cannot turn on the spot, tracking alone can wedge it. Starting with
        # a random twist, or backing along the path, lets the search find a way out.
        opening, cramped = 0, field.clearance(state[X], state[Y]) < self.site.roomy_clearance
        if cramped and rng.random() < 0.2:
            twist = 1 + rng.integers(len(self.drive.twists) - 1)
            opening = min(1 + rng.integers(3), len(actions))
            for step in range(opening):
                actions[step, 0] = twist
                tracker.apply(tracker.state, twist)
        ahead = path[min(len(path) - 1, 2)]
        is_behind = abs(tracker.bearing_of(ahead[0], ahead[1], False)[0]) > _BEHIND
        backwards = (
            cramped and self.drive.may_reverse and rng.random() < (0.6 if is_behind else 0.05)
        )
        return opening + tracker.track(path, end_speed, backwards, actions[opening:])
