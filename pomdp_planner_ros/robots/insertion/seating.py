"""Puts the plug into a socket whose place is roughly known, and checks by touch that it is in."""

import numpy as np

from ...core.arrays import Floats
from .acting import Acting
from .planning.parts import STEP
from .probe import UP, Probe, Touch, X, Y
from .settings import InsertionSettings

_HOVER = 0.003  # m above the socket's top, on the way to its mouth
_DOUBT = 0.005  # m by which the last hypothesis may be off
_DEPTH_TOLERANCE, _WIDTH_TOLERANCE = 0.001, 0.0005  # m
_REST = 0.00005  # m above the floor, at the end
_PASSES = 3  # over both axes; in a round pocket each needs the other to be centred
_SQUARE = 0.6  # the greatest cosine between the forces of surfaces that are square to each other


class MisfitError(Exception):
    """What was felt is not the socket that the settings describe."""


class MissedError(MisfitError):
    """The plug was not over the mouth."""


class Seating:
    def __init__(self, probe: Probe, settings: InsertionSettings, mouth: Floats) -> None:
        self._probe, self._settings, self._mouth = probe, settings, mouth.copy()
        self._edges = settings.plug.half + settings.housing.half  # where the plug meets its sides

    def run(self) -> Acting[None]:
        """Raises `MisfitError` unless the plug ends in the middle of the pocket's floor."""
        yield from self._feel_top()
        if self._settings.clearance >= STEP / 2:
            try:
                return (yield from self._insert())
            except MissedError:
                pass
        yield from self._centre_on_housing()
        yield from self._insert()

    def _insert(self) -> Acting[None]:
        probe, depth = self._probe, self._settings.pocket_depth
        yield from self._travel(self._mouth + _HOVER * UP)
        force = self._settings.insertion_force
        floor = yield from probe.advance(-UP, _HOVER + depth - min(STEP, depth / 3), force)
        if floor is not None:
            raise MissedError(self._stopped_at(floor.distance - _HOVER))
        walls = yield from self._centre_in_pocket()
        self._check_widths(walls)
        yield from self._seat(walls)

    def _travel(self, place: Floats) -> Acting[None]:
        if not (yield from self._probe.travel(place, self._settings.insertion_force)):
            raise MisfitError("the plug did not go into the socket: the way to it was blocked")

    def _feel_top(self) -> Acting[None]:
        """Beside the mouth, since the depth must count from a top that was truly felt."""
        clearance = self._settings.clearance
        rim = min((clearance + self._edges[0]) / 2, clearance + _DOUBT)
        for side in (X, -X):
            yield from self._travel(self._mouth + rim * side + _HOVER * UP)
            height, reach = self._probe.place[2], _HOVER + STEP + self._probe.give(UP)
            if top := (yield from self._probe.advance(-UP, reach, is_careful=True)):
                self._mouth[2] = height - top.distance
                return
        raise MisfitError("the plug did not go into the socket: it felt no top round the mouth")

    def _centre_on_housing(self) -> Acting[None]:
        """Between touches on opposite sides, which cancels the errors of sizes and of feeling."""
        probe = self._probe
        for axis, along in enumerate((X, Y)):
            sides = []
            for outwards in (along, -along):
                yield from self._travel(np.append(probe.place[:2], self._mouth[2] + _HOVER))
                outside = self._mouth + outwards * (self._edges[axis] + _DOUBT)
                yield from self._travel(outside - _HOVER * UP)
                reach = 2 * _DOUBT + probe.give(along)
                side = yield from probe.advance(-outwards, reach, is_careful=True)
                if side is None:
                    cause = "its housing has no side where problem.housing_size puts one"
                    raise MisfitError(f"the plug did not go into the socket: {cause}")
                sides.append(outside - outwards * side.distance)
            self._mouth[axis] = np.mean(sides, axis=0)[axis]

    def _centre_in_pocket(self) -> Acting[list[Touch]]:
        """Returns the touches of the walls at +x, -x, +y and -y."""
        for _ in range(_PASSES):
            # A chamfer may have led the plug in with the wrist bent, which skews the first pass.
            before, force = self._probe.place, (yield from self._probe.force_to_feel())
            walls = [*(yield from self._feel_across(0, force))]
            walls += yield from self._feel_across(1, force)
            was_clear = min(one.distance for one in walls) > self._settings.clearance / 4
            has_moved = np.linalg.norm(self._probe.place - before) > _WIDTH_TOLERANCE / 2
            if not has_moved or (was_clear and not self._settings.plug.is_round):
                break
        return walls

    def _feel_across(self, axis: int, force: float) -> Acting[list[Touch]]:
        probe, along, name = self._probe, np.eye(3)[axis], "xy"[axis]
        start, play, walls = probe.place, 2 * self._settings.clearance, []
        for direction in (along, -along):
            reach = play + _WIDTH_TOLERANCE + probe.give(along, force)
            if (
                wall := (yield from probe.advance(direction, reach, force, is_careful=True))
            ) is None:
                yield from probe.shift(start)
                raise MisfitError(f"the plug is not in a pocket: it has no wall along {name}")
            yield from probe.shift(start)
            walls.append(wall)
        yield from probe.shift(start + along * (walls[0].distance - walls[1].distance) / 2)
        return walls

    def _check_widths(self, walls: list[Touch]) -> None:
        clearance = self._settings.clearance
        for name, along, pair in (("x", X, walls[:2]), ("y", Y, walls[2:])):
            room = sum(one.distance for one in pair) / 2
            if room > clearance + _WIDTH_TOLERANCE / 2 + self._probe.give(along) / 6:
                cause = f"the plug has {1000 * room:.2g} mm to each wall along {name}"
                raise MisfitError(f"{cause}, and problem.clearance is {1000 * clearance:g} mm")

    def _seat(self, walls: list[Touch]) -> Acting[None]:
        probe, depth, start = self._probe, self._settings.pocket_depth, self._probe.place
        sunk, force = self._mouth[2] - start[2], self._settings.insertion_force
        give = probe.give(UP, force)
        reach = depth - sunk + _DEPTH_TOLERANCE + give
        if (floor := (yield from probe.advance(-UP, reach, force, is_careful=True))) is None:
            raise MisfitError(
                f"the plug felt no floor at problem.pocket_depth, {1000 * depth:g} mm"
            )
        if abs(sunk + floor.distance - depth) > _DEPTH_TOLERANCE:
            raise MisfitError(self._stopped_at(sunk + floor.distance))
        if not _are_square(np.array([one.force for one in (*walls, floor)])):
            raise MisfitError("the plug is not in a pocket: its walls and floor do not push square")
        yield from probe.shift(start - (floor.distance - _REST) * UP)

    def _stopped_at(self, depth: float) -> str:
        return (
            f"the plug did not go into the socket: it stopped {1000 * max(depth, 0):.1f} mm below "
            f"the top, and problem.pocket_depth is {1000 * self._settings.pocket_depth:g} mm"
        )


def _are_square(forces: Floats) -> bool:
    """Angles are the same in any sensor's axes. An echo of one touch cannot make these five."""
    units = forces / np.linalg.norm(forces, axis=1, keepdims=True)
    square = np.array([X, -X, Y, -Y, UP])
    return bool((np.abs(units @ units.T - square @ square.T) < _SQUARE).all())
