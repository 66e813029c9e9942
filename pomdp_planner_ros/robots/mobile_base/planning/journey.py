"""One goal, with the points on its way, and the model for each decision towards it."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from ....core.particles import Particles
from ....geometry.cost_to_go import CostToGo
from ....geometry.poses import Pose, transformed, wrap_angle
from ....tasks.task import Progress
from ..settings import NavigationSettings
from .coast import Coast
from .crowd import Crowd
from .drive import RECKONED, Drive
from .lookalikes import Lookalikes
from .model import Aim, Guidance, Navigation, seen_field
from .route import Route
from .router import Ends, Router
from .site import Point, Site
from .states import hypotheses_of, likeliest_state, pose_of, reckoned_frame

_VIA_TOLERANCE, _PASSED = 0.8, 0.35  # m by which an obstacle may displace one, and m
_UNMAPPED = 0.08  # m from everything on the map
_PREVIEWED = 1.0  # m beyond its start to which a later leg's costs are worked out
_ADRIFT, _LAST_STRETCH = 0.3, 1.0  # m of deviation, and m from the goal
_SAMPLES, _BEND_POINTS = 100, 6


class Scene(NamedTuple):
    """What a decision meets besides the map, in the frame of dead reckoning."""

    obstacles: Floats  # all that the LiDAR has marked
    crowd: Crowd
    course: Floats  # of the last plan


class Journey:
    router: Router
    _wary: Router | None
    _doubt: Lookalikes

    def __init__(
        self,
        settings: NavigationSettings,
        stops: Sequence[Point],
        yaw: float | None,
        risk: float | None = None,
    ) -> None:
        self.coast = Coast(settings, risk)
        self.stops, self.yaw = list(stops), yaw  # the via points, and then the goal
        self.passed = 0
        self.site: Site | None = None
        self._settings, self._leg = settings, -1
        self._later: list[Floats] = []  # the route to each stop from the one before

    @property
    def is_last_leg(self) -> bool:
        return self.passed == len(self.stops) - 1

    @property
    def has_new_leg(self) -> bool:
        return self.passed != self._leg

    def note_passing(self, poses: Sequence[Pose]) -> None:
        """Of poses that the base has reached, or is bound to."""
        while not self.is_last_leg:
            spots = [self.stops[self.passed], *([] if self.has_new_leg else [self._aimed_at])]
            if all(math.dist(pose[:2], spot) > _PASSED for pose in poses for spot in spots):
                return
            self.passed += 1

    def note_relocation(self) -> None:
        """Its routes are to be made anew."""
        self.site = None

    def has_new_rivals(self, belief: Particles) -> bool:
        rivals = hypotheses_of(belief)
        return bool(rivals) and not self._doubt.holds_for(rivals)

    def model(
        self, site: Site, drive: Drive, belief: Particles, scene: Scene, seconds: float
    ) -> Navigation:
        obstacles = scene.obstacles
        pose, rivals = pose_of(likeliest_state(belief)), hypotheses_of(belief)
        is_adrift = site.has_hazards and not rivals and belief.deviation()[:2].max() > _ADRIFT
        pose = pose_of(belief.mean()) if is_adrift else pose
        self._find_route(site, pose, belief, obstacles, seconds)
        route = wary_route = self.router.route
        if self._wary is not None:
            first = rivals[0].pose
            self._wary.update(
                first[:2], unmapped(self._doubt.site, first, belief, obstacles), seconds
            )
            wary_route = self._wary.route
        stop, leg = self.stops[self._leg], self._leg
        nodes = self._ends(site, leg)(route.near.field)[0]
        self._aimed_at = route.near.field.position_of(nodes[0]) if len(nodes) else stop
        is_last = leg == len(self.stops) - 1
        aim = Aim(stop, self.yaw) if is_last else Aim(self._aimed_at, None, self._bend(route, pose))
        seen = seen_field(site, pose_of(belief.states[0, RECKONED:]), obstacles)
        is_adrift = is_adrift and not (is_last and math.dist(pose[:2], stop) < _LAST_STRETCH)
        frame = np.array(reckoned_frame(pose, belief) if is_adrift else ())
        guidance = Guidance(route, self._doubt, wary_route, seen, scene.crowd, scene.course, frame)
        return Navigation(site, self._settings, drive, aim, guidance, self)

    def preview(self, site: Site, belief: Particles, obstacles: Floats) -> list[Pose]:
        """The route that a trip would set out on."""
        pose = pose_of(likeliest_state(belief))
        self._find_route(site, pose, belief, obstacles, 0.0)
        return self.progress(self.router.route, pose).route

    def _find_route(
        self, site: Site, pose: Pose, belief: Particles, obstacles: Floats, seconds: float
    ) -> None:
        rivals = hypotheses_of(belief)
        if site is not self.site:
            self.check_stops(site)
        self.note_passing([pose])
        if is_new := site is not self.site or self.has_new_leg:
            self._begin_leg(site, belief)
        if is_new or (not self._doubt.holds_for(rivals)):
            self._weigh_doubt(site, belief)
        in_the_way = unmapped(site, pose, belief, obstacles)
        self.router.update(pose[:2], in_the_way, seconds)
        if not rivals and (safer := self.coast.review(self.router.route, pose, belief)):
            self.mapped, self.router = safer, Router(site, self._ends(site, self._leg), safer)
            self.router.update(pose[:2], in_the_way, seconds)

    def _bend(self, route: Route, pose: Pose) -> float:
        before, after = (
            route.line_from(*pose[:2])[-_BEND_POINTS:],
            self._later[self._leg + 1][:_BEND_POINTS],
        )
        arriving, leaving = (math.atan2(*(line[-1] - line[0])[::-1]) for line in (before, after))
        return abs(wrap_angle(leaving - arriving))

    def _tolerance(self, leg: int) -> float:
        return self._settings.goal_tolerance if leg == len(self.stops) - 1 else _VIA_TOLERANCE

    def _name(self, leg: int) -> str:
        return "goal" if leg == len(self.stops) - 1 else "via point"

    def _ends(self, site: Site, leg: int) -> Ends:
        return functools.partial(site.goal_nodes, self.stops[leg], self._tolerance(leg))

    def check_stops(self, site: Site) -> None:
        legs = range(self.passed, len(self.stops))
        later: list[Floats] = [np.zeros((0, 2))] * (self.passed + 1)
        for leg in legs:
            site.require_goal(self.stops[leg], self._tolerance(leg), self._name(leg))
        for before, leg in itertools.pairwise(legs):
            start = site.field.position_of(self._ends(site, before)(site.field)[0][0])
            ends, until = self._ends(site, leg)(site.field), (np.array([start]), _PREVIEWED)
            costs = CostToGo(site.field, site.least_clearance, *ends, *until, site.tolls)
            if math.isinf(costs.cost(*start)):
                raise self._no_way(site, leg, "the via point before")
            later.append(Route(costs, costs).line_from(*start))
        self._later = later

    def _no_way(self, site: Site, leg: int, origin: str) -> InputError:
        x, y = self.stops[leg]
        return InputError(
            ErrorCode.GOAL_UNREACHABLE,
            f"no way at least {2 * site.least_clearance:.2f} m wide leads from {origin}"
            f" to {self._name(leg)} ({x:g}, {y:g})",
        )

    def _begin_leg(self, site: Site, belief: Particles) -> None:
        leg = self.passed
        ends = self._ends(site, leg)
        self.mapped = site.costs_to(*ends(site.field))
        if all(
            math.isinf(self.mapped.cost(x, y)) for x, y in belief.thinned(_SAMPLES)[:, :2].tolist()
        ):
            raise self._no_way(site, leg, "the robot")
        self.router, self._aimed_at = Router(site, ends, self.mapped), self.stops[leg]
        self.coast.begin(site, ends, self.mapped)
        self.site, self._leg = site, leg

    def _weigh_doubt(self, site: Site, belief: Particles) -> None:
        self._doubt = doubt = Lookalikes(
            site, self.mapped, hypotheses_of(belief), self._settings.sight
        )
        self._wary = Router(doubt.site, doubt.exits_on, doubt.route) if len(doubt.labels) else None

    def progress(self, route: Route, pose: Pose) -> Progress:
        """`route` is that of the leg that is being planned."""
        leg = self._leg
        line = np.vstack((route.line_from(*pose[:2]), *self._later[leg + 1 :], self.stops[-1]))
        steps = np.diff(line, axis=0)
        yaws = np.arctan2(steps[:, 1], steps[:, 0])
        yaws[-1] = (yaws[-2] if len(yaws) > 1 else pose[2]) if self.yaw is None else self.yaw
        poses = [pose, *map(tuple, np.column_stack((line[1:], yaws)).tolist())]
        return Progress(poses, float(np.hypot(*steps.T).sum()), len(self.stops) - self.passed)


def unmapped(site: Site, pose: Pose, belief: Particles, obstacles: Floats) -> Floats:
    """On the map, if the base is at `pose`. A wall that seems displaced must not close a door."""
    points = transformed(reckoned_frame(pose, belief), obstacles)
    near = np.hypot(*(belief.states[:, :2] - pose[:2]).T)
    doubt = math.sqrt(np.average(near**2, weights=belief.weights * (near < 0.5) + 1e-12))
    return points[site.field.clearances_at(points) > _UNMAPPED + min(doubt, 0.2)]
