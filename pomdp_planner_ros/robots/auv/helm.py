"""Carries out a move or a surfacing as short twists, each chosen from the latest estimate."""

import math
from collections.abc import Iterator, Sequence

from ...core.errors import ErrorCode, PlannerError
from ...geometry.poses import wrap_angle
from ...tasks.records import Twist
from .depth_keeper import DepthKeeper
from .planning.forecast import Vehicle
from .reckoner import Estimate, Reckoner
from .settings import AuvSettings

SENSOR_GRACE = 5.0  # s
_ARRIVAL = 0.05  # of a cell
_RESPONSE = 1.5  # s in which an error would be gone, if the twist were held
_WIDEST_TURN = 0.5  # rad off course, beyond which it turns on the spot
_PATIENCE = 3.0  # times the expected duration, and half a minute more
_ACQUISITION = 4.0  # s that a first fix is expected to take
_STATION, _STATION_SECONDS = 1.5, 5.0  # m within which it keeps its place, and how soon it is back
_LEAST_THRUST = 0.08  # m/s that are worth turning for
_TRACKING = 1.0  # m
_UNANSWERED_TURN = 2.0  # rad that are commanded while the compass reads just the same
_STALE = 2.0  # s


def vehicle_of(settings: AuvSettings, cell: float) -> Vehicle:
    """How a vehicle that is steered by a `Helm` behaves, for planning."""
    # Seconds a metre, with the slowing down and some turning.
    pace = 1 / settings.speed + (_RESPONSE + 0.5 / settings.turn_rate) / cell
    climb, wait = DepthKeeper(settings).dive_seconds, _ACQUISITION + settings.fix_settling
    return Vehicle(_TRACKING, pace, climb, climb, wait)


class Helm:
    """Time is counted in the twists that it gives, so that it runs out when sensors are silent."""

    def __init__(self, settings: AuvSettings, reckoner: Reckoner, cell: float) -> None:
        self._settings, self._reckoner, self._cell = settings, reckoner, cell
        self._keeper, self.vehicle = DepthKeeper(settings), vehicle_of(settings, cell)
        self._twist_seconds = min(max(_ARRIVAL * cell / settings.speed, 0.1), 0.6)
        self._heard_at = self._unheard = self._compass = self._turned = 0.0

    @property
    def is_too_deep(self) -> bool:
        return self._depth > self._keeper.max_depth

    @property
    def is_surfaced(self) -> bool:
        return self._reckoner.is_surfaced and not self._keeper.fault

    @property
    def _depth(self) -> float:
        depth = self._reckoner.gauge.depth
        return self._settings.depth if depth is None else depth

    def cruise(self, point: Sequence[float]) -> Iterator[Twist]:
        keeper, start = self._keeper, self._reckoner.estimate()[:2]
        keeper.begin_dive(self._depth)
        for _ in self._for_about(keeper.dive_seconds, "dive"):
            if self._depth >= 0.8 * self._settings.depth:
                break
            climb = keeper.dive(self._depth, self._twist_seconds)
            yield self._keep_station(self._steerable(), start, climb, point)
        yield from self._travel(point, is_submerged=True)

    def close_in(self, point: Sequence[float]) -> Iterator[Twist]:
        """At the surface, and then until a new fix has settled."""
        yield from self._travel(point, is_submerged=False)
        self._reckoner.screen.clear()
        yield from self.await_fix()

    def _travel(self, point: Sequence[float], is_submerged: bool) -> Iterator[Twist]:
        settings, now = self._settings, self._reckoner.estimate()
        length = math.dist(now[:2], point)
        along = (point[0] - now.x) / (length or 1.0), (point[1] - now.y) / (length or 1.0)
        expected = 2 * self._cell * self.vehicle.pace + math.pi / settings.turn_rate
        for _ in self._for_about(expected, "reach the next cell"):
            now = self._steerable()
            east, north = point[0] - now.x, point[1] - now.y
            distance, left = math.hypot(east, north), east * along[0] + north * along[1]
            # Abreast of the point will do, or a vehicle that turns slowly would circle it.
            if left <= _ARRIVAL * self._cell and distance <= self._cell / 4:
                return
            share = min(settings.speed, distance / _RESPONSE + settings.speed / 5) / distance
            if is_submerged:
                climb = self._keeper.cruise(self._depth, self._twist_seconds)
            else:
                climb = self._keeper.towards(0.0, self._depth)
            yield self._make_good(now, east * share, north * share, climb)

    def climb(self, to_depth: float = 0.0) -> Iterator[Twist]:
        """To the surface, unless a depth is given. It needs neither a belief nor a compass."""
        keeper, station = self._keeper, self._position()
        enough = to_depth or self._settings.surface_depth
        expected = max(self._depth, self._settings.depth) / self._settings.climb_rate
        for _ in self._twists_in(30.0 + _PATIENCE * expected):
            if self._depth <= enough and not keeper.fault:
                return
            depth = math.inf if keeper.fault else self._depth
            yield self._hover(station, keeper.towards(0.8 * to_depth, depth))
        if self._unheard > _STALE or self._reckoner.gauge.depth is None:
            cause = "the vehicle was told to climb, but its depth is not heard"
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)
        cause = keeper.fault or self._reckoner.why_not_surfaced()
        raise PlannerError(ErrorCode.NO_PROGRESS, f"the vehicle was not seen to surface: {cause}")

    def await_fix(self) -> Iterator[Twist]:
        """Without a fix it gives up at the surface, since its plan counts on one."""
        settings, reckoner = self._settings, self._reckoner
        # Until the first fixes have settled, the estimate leaps with them.
        fixes, station = reckoner.fixes, None if reckoner.is_provisional else self._position()
        for _ in self._twists_in(settings.fix_timeout + settings.fix_settling):
            if reckoner.fixes != fixes:
                return
            yield self._hover(station, self._keeper.towards(0.0, self._depth))
        cause = reckoner.screen.complaint if reckoner.is_surfaced else reckoner.why_not_surfaced()
        message = f"no usable fix in {settings.fix_timeout:g} s at the surface: {cause}"
        raise PlannerError(ErrorCode.NO_FIX, message)

    def _twists_in(self, seconds: float) -> range:
        return range(math.ceil(seconds / self._twist_seconds))

    def _for_about(self, seconds: float, deed: str) -> Iterator[int]:
        allowed = 30.0 + _PATIENCE * seconds
        yield from self._twists_in(allowed)
        raise PlannerError(ErrorCode.NO_PROGRESS, f"the vehicle did not {deed} in {allowed:.0f} s")

    def _position(self) -> Sequence[float] | None:
        try:
            return self._reckoner.estimate()[:2]
        except PlannerError:
            return None

    def _blindness(self, grace: float) -> str | None:
        reckoner = self._reckoner
        if self._unheard > grace and reckoner.seconds == self._heard_at:
            return "neither its motion nor its depth is heard"
        if reckoner.seconds - reckoner.compass_at > grace:
            return "its IMU is silent"
        if abs(self._turned) > _UNANSWERED_TURN and reckoner.compass == self._compass:
            return "its IMU's heading stays the same whatever it is told"
        return None

    def _steerable(self) -> Estimate:
        if cause := self._blindness(SENSOR_GRACE + _STALE):
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, f"the vehicle cannot steer: {cause}")
        return self._reckoner.estimate()

    def _hover(self, station: Sequence[float] | None, climb: float) -> Twist:
        if station is None or self._blindness(_STALE):
            return self._twist(0.0, 0.0, climb)
        return self._keep_station(self._reckoner.estimate(), station, climb)

    def _keep_station(
        self,
        now: Estimate,
        station: Sequence[float],
        climb: float,
        facing: Sequence[float] | None = None,
    ) -> Twist:
        east, north = station[0] - now.x, station[1] - now.y
        share = max(1 - _STATION / (math.hypot(east, north) or _STATION), 0.0) / _STATION_SECONDS
        if math.dist((east * share, north * share), now.current) > _LEAST_THRUST:
            return self._make_good(now, east * share, north * share, climb)
        course = now.yaw if facing is None else math.atan2(facing[1] - now.y, facing[0] - now.x)
        return self._twist(0.0, wrap_angle(course - now.yaw), climb)

    def _make_good(self, now: Estimate, east: float, north: float, climb: float) -> Twist:
        """Head so that, with the current, the velocity over the ground is this."""
        east, north = east - now.current[0], north - now.current[1]
        error = wrap_angle(math.atan2(north, east) - now.yaw)
        on_course = max(1 - (error / _WIDEST_TURN) ** 2, 0.0)
        speed = min(math.hypot(east, north), self._settings.speed)
        return self._twist(speed * on_course, error, climb)

    def _twist(self, speed: float, error: float, climb: float) -> Twist:
        reckoner, seconds, fastest = self._reckoner, self._twist_seconds, self._settings.turn_rate
        turn_rate = min(max(error / _RESPONSE, -fastest), fastest)
        self._unheard = (reckoner.seconds == self._heard_at) * self._unheard + seconds
        self._turned = (reckoner.compass == self._compass) * self._turned + turn_rate * seconds
        self._heard_at, self._compass = reckoner.seconds, reckoner.compass
        reckoner.odometer.order(speed, seconds)
        return Twist(speed, turn_rate, seconds, climb)
