"""Motion planning for an arm, for callers outside compiled code."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError, setting_error
from ...core.rng import Rng
from .scene import Obstacle, Scene
from .search import ArmSearch
from .space import RESOLUTION, ArmSpace
from .spheres import Arm

MOST_NODES, MOST_ITERATIONS = 20_000, 300_000
# A mesh has sharp corners, and no slack to spare between points. Its checks take longer, too.
_MESH_RESOLUTION, _MESH_ITERATIONS = 256, 30_000
_FURTHEST = 1000.0  # rad of a continuous joint; an edge is checked all along its length
_SLACK = 1e-6  # by which rounding may take an angle beyond its limit


class MotionPlanner:
    """`carried` is rows of x, y, z and radius, in the tip's frame. It is for one thread.

    With `wrap`, a continuous joint may go either way round, and end whole turns from its goal.
    """

    def __init__(
        self,
        arm: Arm,
        obstacles: Sequence[Obstacle] = (),
        carried: ArrayLike | None = None,
        rng: Rng | None = None,
        wrap: bool = False,
    ) -> None:
        spheres = None if carried is None else np.array(carried, dtype=float, ndmin=2)
        if spheres is not None and not (
            spheres.shape[1:] == (4,) and np.isfinite(spheres).all() and (spheres[:, 3] > 0).all()
        ):
            raise setting_error("carried must be rows of x, y, z and a radius above 0")
        self._chain, self._obstacles, self._rng = arm.chain, obstacles, rng or Rng()
        resolution, self._draws = RESOLUTION, MOST_ITERATIONS
        if any(link.solid for link in arm.links):
            resolution, self._draws = _MESH_RESOLUTION, _MESH_ITERATIONS
        self._space = ArmSpace(arm, Scene(obstacles), carried=spheres, resolution=resolution)
        self._search = ArmSearch(self._space, MOST_NODES, arm.chain.wraps() if wrap else None)

    def fault(self, angles: ArrayLike) -> str | None:
        """Why the arm cannot be there, naming the joint or link. None if it can."""
        values, names = np.array(angles, dtype=float), self._chain.names
        if values.shape != (len(names),):
            return f"it must hold {len(names)} angles, for {', '.join(names)}"
        for name, value, (low, high) in zip(names, values, self._chain.limits, strict=True):
            if not (low - _SLACK <= value <= high + _SLACK and abs(value) < _FURTHEST):
                return f"joint '{name}' is at {value:g}, not within {low:g} and {high:g}"
        if self._space.is_free(values, values):
            return None
        links, (link, other) = self._space.link_names, self._space.contacts.culprits.tolist()
        if other >= 0:
            return f"link '{links[link]}' touches link '{links[other]}'"
        kind = self._obstacles[-1 - other].type
        return f"link '{links[link]}' touches obstacle {-1 - other}, a {kind}"

    def plan(self, start: ArrayLike, goal: ArrayLike, shortcut: bool = True) -> Floats:
        """Waypoints, a row each, with free straight lines between them."""
        for end, name, code in (
            (start, "start", ErrorCode.INVALID_START),
            (goal, "goal", ErrorCode.GOAL_IN_OBSTACLE),
        ):
            if fault := self.fault(end):
                raise InputError(code, f"the {name} is not free: {fault}")
        ends = [np.array(end, dtype=float) for end in (start, goal)]
        # A continuous joint may stand any number of turns from 0.
        low, high = self._chain.box().T
        self._space.box[:] = np.column_stack([np.min([low, *ends], 0), np.max([high, *ends], 0)])
        find = self._search.plan if shortcut else self._search.find
        if not (length := find(self._space, ends[0], ends[1], self._draws, self._rng)):
            cause = f"no path was found in {self._draws:,} draws or {MOST_NODES:,} nodes"
            raise PlannerError(ErrorCode.GOAL_UNREACHABLE, cause)
        return self._search.path[:length].copy()
