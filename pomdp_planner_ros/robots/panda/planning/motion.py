"""An arm's collision check and its motion plans, compiled once for all the problems."""

import math

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.arm.search import ArmSearch
from ....geometry.arm.space import ArmSpace
from ....jit.record import Record

_NODES = 400


class Motion(Record):
    def __init__(self, space: ArmSpace, strides: Floats, padding: float, iterations: int) -> None:
        self.space, self.strides = space, strides
        self.padding, self.iterations = padding, iterations
        self.search = ArmSearch(space, _NODES)

    def is_free(self, angles: Floats) -> bool:
        return self.space.is_free(angles, angles)

    def plan(self, start: Floats, goal: Floats, rng: Rng, actions: Floats) -> int:
        """Fill `actions` with the first steps of a path, and return how many, or 0.

        It keeps as much of the padding, against noise, as its two ends allow.
        """
        self.space.padding[0] = self.padding
        waypoints = 0
        for _ in range(4):
            if self.is_free(goal) and self.is_free(start):
                waypoints = self.search.plan(self.space, start, goal, self.iterations, rng)
                break
            self.space.padding[0] -= self.padding / 3
        self.space.padding[0] = 0.0
        return self.steps_along(self.search.path[:waypoints], actions)

    def steps_along(self, path: Floats, actions: Floats) -> int:
        length = 0
        for leg in range(1, len(path)):
            widest = 0.0
            for joint in range(path.shape[1]):
                change = path[leg, joint] - path[leg - 1, joint]
                widest = max(widest, abs(change) / self.strides[joint])
            count = max(math.ceil(widest), 1)
            for step in range(1, min(count, len(actions) - length) + 1):
                for joint in range(path.shape[1]):
                    change = (path[leg, joint] - path[leg - 1, joint]) * step / count
                    low, high = self.space.box[joint]
                    actions[length, joint] = min(max(path[leg - 1, joint] + change, low), high)
                length += 1
        return length
