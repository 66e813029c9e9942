"""What dives along a route would risk and teach, worked out from the filter's covariances."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import norm
from ....jit.kernel import kernel
from ....jit.record import Record
from ....jit.vectors import clear, copy_into
from .clearance import RAYS, Clearance
from .drift import SIZE, Doubt, X, Y, gather, spread

UNLIKELY = 0.02  # the greatest chance of a lane at which a vehicle surfaces by choice


@dataclass(frozen=True)
class Vehicle(Record):
    tracking: float  # deviation of the estimate from the route, for want of perfect steering
    pace: float  # seconds a metre
    dive_seconds: float
    climb_seconds: float
    fix_seconds: float  # at the surface


@dataclass(frozen=True, eq=False)
class Outset:
    """Where a plan begins."""

    doubt: Doubt
    position: tuple[float, float]
    target: int
    is_fresh: bool  # at the surface, with a fix
    is_on_route: bool  # in its target's cell
    needs_fix: bool = False  # at the first place that allows one


def hazard_of(risk: float) -> float:
    """Hazards add up from dive to dive, as risks do not."""
    return -math.log1p(-min(risk, 1 - 1e-9))


def risk_of(hazard: float) -> float:
    return abs(math.expm1(-hazard))


class Forecaster(Record):
    """Follows one dive at a time, in its own arrays: `dive` or `set_out`, `advance`, `surface`.

    Within a dive the error mostly keeps its direction. So each direction counts once, at the move
    where it is likeliest to ground the vehicle.
    """

    def __init__(
        self, clearance: Clearance, vehicle: Vehicle, outset: Outset, arrival: float
    ) -> None:
        """A last fix over `arrival` metres from the goal calls for another dive."""
        doubt, self.clearance, self.vehicle = outset.doubt, clearance, vehicle
        self.weights, self.walks, self.wander = doubt.weights, doubt.walks, doubt.wander
        self.first, self.last, self.arrival = outset.target, len(clearance.points) - 1, arrival
        self.needs_fix, self.fix_variance = outset.needs_fix, doubt.fix_variance
        self.may_surface_at_once = not (outset.is_fresh and outset.is_on_route)
        self.at_first = doubt.covariances.copy()
        east, north = (clearance.points[self.first] - outset.position).tolist()
        seconds = outset.is_fresh * vehicle.dive_seconds
        seconds += (not outset.is_on_route) * (abs(east) + abs(north)) * vehicle.pace
        spread(self.at_first, east, north, seconds, self.walks, self.wander)
        self.submerged, self.surfaced = self.at_first.copy(), self.at_first.copy()
        self.worst, self.chances = np.zeros(RAYS), np.zeros(RAYS)

    def set_out(self) -> None:
        copy_into(self.submerged.reshape(-1), self.at_first.reshape(-1))
        clear(self.worst)

    def dive(self, covariances: Floats) -> None:
        copy_into(self.submerged.reshape(-1), covariances.reshape(-1))
        spread(self.submerged, 0.0, 0.0, self.vehicle.dive_seconds, self.walks, self.wander)
        clear(self.worst)

    def advance(self, target: int) -> float:
        """The move to `target`. Returns the chance of having run aground in this dive."""
        points = self.clearance.points
        east, north = points[target, 0] - points[target - 1, 0], points[target, 1]
        north -= points[target - 1, 1]
        seconds = norm(east, north) * self.vehicle.pace
        spread(self.submerged, east, north, seconds, self.walks, self.wander)
        self.find_shore(target, self.submerged)
        total = 0.0
        for ray in range(RAYS):
            self.worst[ray] = max(self.worst[ray], self.chances[ray])
            total += self.worst[ray]
        return total

    def surface(self, target: int) -> tuple[float, float]:
        """The dive's hazard if it ended here, and the chance of a lane. The dive may go on."""
        clearance, vehicle, surfaced = self.clearance, self.vehicle, self.surfaced
        copy_into(surfaced.reshape(-1), self.submerged.reshape(-1))
        seconds = vehicle.climb_seconds + vehicle.fix_seconds
        spread(surfaced, 0.0, 0.0, seconds, self.walks, self.wander)
        self.find_shore(target, surfaced)
        aground = 0.0
        for ray in range(RAYS):
            aground += max(self.worst[ray], self.chances[ray])
        clear(self.chances)
        ranges, least = clearance.to_lanes[target], clearance.least_to_lanes[target]
        slack = vehicle.tracking**2
        clearance.add_chances(ranges, least, self.weights, surfaced, slack, self.chances)
        in_lane = min(self.chances.sum(), 1.0)
        return -math.log(max((1 - aground) * (1 - in_lane), 1e-9)), in_lane

    def find_shore(self, target: int, covariances: Floats) -> None:
        clearance, slack = self.clearance, self.vehicle.tracking**2
        ranges, least = clearance.to_shore[target], clearance.least_to_shore[target]
        clear(self.chances)
        clearance.add_chances(ranges, least, self.weights, covariances, slack, self.chances)

    def surfacings_at(self, target: int) -> float:
        """For the one that `surface` has just tried. At the goal, a miss calls for a second."""
        count = 1.0
        for scale in range(len(self.weights) * (target == self.last)):
            count += self.weights[scale] * (1 - _chance_within(self.arrival, self.surfaced[scale]))
        return count

    def take_fix(self) -> None:
        gather(self.surfaced, self.fix_variance)

    @kernel
    def follow(self, fixes: np.ndarray, outcomes: Floats, covariances: Floats) -> None:
        """Surface at these targets. Outcomes are rows of surfacings, hazard, chance of a lane."""
        self.set_out()
        target = self.first
        for index in range(len(fixes)):
            while target < fixes[index]:
                target += 1
                self.advance(target)
            outcomes[index, 1], outcomes[index, 2] = self.surface(target)
            outcomes[index, 0] = self.surfacings_at(target)
            self.take_fix()
            copy_into(covariances[index].reshape(-1), self.surfaced.reshape(-1))
            self.dive(self.surfaced)

    @kernel
    def groundings(self) -> Floats:
        """The chance of having run aground by each target, with no fix on the way."""
        chances = np.zeros(self.last + 1)
        self.set_out()
        for target in range(self.first + 1, self.last + 1):
            chances[target] = self.advance(target)
        return chances

    def outcomes_of(self, fixes: np.ndarray) -> tuple[Floats, Floats]:
        """As `follow` gives them, and the covariances just after each fix."""
        outcomes = np.zeros((len(fixes), 3))
        covariances = np.zeros((len(fixes), len(self.weights), SIZE, SIZE))
        self.follow(fixes, outcomes, covariances)
        return outcomes, covariances


@kernel
def _chance_within(radius: float, covariance: Floats) -> float:
    """Of the position's error. It is exact for a round belief, and near for a long one."""
    xx, xy, yy = covariance[X, X], covariance[X, Y], covariance[Y, Y]
    chance, apart = 1.0, norm((xx - yy) / 2, xy)
    for variance in ((xx + yy) / 2 + apart, (xx + yy) / 2 - apart):
        chance *= math.sqrt(-math.expm1(-(radius**2) / max(2 * variance, 1e-9)))
    return chance
