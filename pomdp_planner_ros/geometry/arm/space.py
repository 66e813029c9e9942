"""The free space of an arm, checked for several configurations at once, after VAMP."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.lanes import EightLanes, Lanes, Width, any_below, sine_and_cosine, store
from ...jit.record import Record
from ...jit.vectors import squared_distance
from .scene import Scene
from .spheres import Arm, bounding_sphere

RESOLUTION = 32  # points checked along a radian of an edge
_FRAME = 12  # rows: three of a 4 x 4 matrix


class ArmSpace(Record):
    """A link's bounding sphere is tried first, and its own spheres only if that touches.

    `carried` spheres, in the tip's frame, form a last link that counts while `is_carrying[0]`.
    """

    def __init__(
        self, arm: Arm, scene: Scene, width: Width | None = None, carried: Floats | None = None
    ) -> None:
        self.width = width = width or EightLanes()
        self.scene, chain = scene, arm.chain
        arm = arm if carried is None else arm.carrying(carried)
        self.link_names = tuple(link.name for link in arm.links)
        self.own_links = len(arm.links) - (carried is not None)
        self.is_carrying = np.array([carried is not None])
        self.box, self.slides = chain.box(), chain.slides
        self.parents, self.drivers, self.tip_frame = chain.parents, chain.drivers, chain.tip_frame
        self.gains = chain.gains.astype(np.float32)
        self.offsets = np.array([*chain.offsets, chain.tip], np.float32)
        self.link_frames = np.array([link.frame for link in arm.links], np.int64)
        own = [link.spheres for link in arm.links]
        # The links' bounding spheres, and then each link's own, from its entry in `firsts`.
        self.spheres = np.vstack([*map(bounding_sphere, own), *own]).astype(np.float32)
        self.firsts = np.cumsum([len(own), *map(len, own)])
        self.pairs = np.array(arm.pairs, np.int64).reshape(-1, 2)
        self.angles, self.places = width.rows(len(chain.names)), width.rows(3 * len(self.spheres))
        self.frames = width.rows(_FRAME * len(self.offsets))
        self.frames[:_FRAME] = np.eye(3, 4).reshape(-1, 1)
        self.shares = width.rows(1)
        self.shares[0] = (1 + np.arange(width.count)) / width.count
        self.padding = np.zeros(1, np.float32)  # kept from the scene, but not between links
        self.is_placed = np.zeros(len(own), bool)
        self.culprits = np.zeros(2, np.int64)  # a link; and a link, or -1 less an obstacle

    def sample(self, rng: Rng, point: Floats) -> None:
        for joint in range(len(point)):
            point[joint] = rng.uniform(self.box[joint, 0], self.box[joint, 1])

    @kernel
    def is_free(self, start: Floats, end: Floats) -> bool:
        """Of all but the start. Each round's points lie far apart, so that a hit comes early."""
        points = math.sqrt(squared_distance(start, end)) * RESOLUTION
        rounds = max(math.ceil(points / self.width.count), 1)
        span, done, turn = 1, 0, 0
        while span < rounds:
            span *= 2
        while done < rounds:
            if turn < rounds:
                shares = self.width.load(self.shares, 0) - turn / (rounds * self.width.count)
                for joint in range(len(start)):
                    store(self.angles, joint, shares * (end[joint] - start[joint]) + start[joint])
                if not self.are_free():
                    return False
                done += 1
            # Counting with the bits reversed halves the widest gap each time.
            bit = span >> 1
            while turn & bit:
                turn, bit = turn ^ bit, bit >> 1
            turn |= bit
        return True

    @kernel
    def tip_pose(self, angles: Floats, pose: Floats) -> None:
        """Write the tip's rotation and position into 3 x 4."""
        for joint in range(len(angles)):
            self.angles[joint] = angles[joint]
        self.place_frames()
        last, tip = self.frames[_FRAME * self.tip_frame :], self.offsets[-1]
        for row in range(3):
            for column in range(4):
                pose[row, column] = 0.0
                for inner in range(4):
                    pose[row, column] += last[4 * row + inner, 0] * tip[inner, column]

    def are_free(self) -> bool:
        self.place_frames()
        links = self.own_links + self.is_carrying[0]
        for link in range(links - 1, -1, -1):  # the far end hits most often
            self.is_placed[link] = False
            if self.hits_scene(link):
                return False
        for pair in range(len(self.pairs)):
            first, second = self.pairs[pair, 0], self.pairs[pair, 1]
            if second < links and self.touch(first, second) and self.links_touch(first, second):
                self.culprits[0], self.culprits[1] = first, second
                return False
        return True

    def place_frames(self) -> None:
        width, frames = self.width, self.frames
        for joint in range(len(self.slides)):
            angle = width.load(self.angles, self.drivers[joint]) * self.gains[joint]
            offset, parent = self.offsets[joint], _FRAME * self.parents[joint]
            sine, cosine = sine_and_cosine(angle)
            for row in range(parent, parent + _FRAME, 4):
                to = row - parent + _FRAME * joint
                a, b = width.load(frames, row), width.load(frames, row + 1)
                c, at = width.load(frames, row + 2), width.load(frames, row + 3)
                x = a * offset[0, 0] + b * offset[1, 0] + c * offset[2, 0]
                y = a * offset[0, 1] + b * offset[1, 1] + c * offset[2, 1]
                z = a * offset[0, 2] + b * offset[1, 2] + c * offset[2, 2]
                at = at + a * offset[0, 3] + b * offset[1, 3] + c * offset[2, 3]
                if self.slides[joint]:
                    at = at + z * angle
                else:
                    x, y = x * cosine + y * sine, y * cosine - x * sine
                store(frames, to + _FRAME, x)
                store(frames, to + _FRAME + 1, y)
                store(frames, to + _FRAME + 2, z)
                store(frames, to + _FRAME + 3, at)

    def place(self, link: int, first: int, end: int) -> None:
        width, frames, spheres = self.width, self.frames, self.spheres
        for axis in range(3):
            row = _FRAME * self.link_frames[link] + 4 * axis
            a, b = width.load(frames, row), width.load(frames, row + 1)
            c, at = width.load(frames, row + 2), width.load(frames, row + 3)
            for one in range(first, end):
                placed = at + a * spheres[one, 0] + b * spheres[one, 1] + c * spheres[one, 2]
                store(self.places, 3 * one + axis, placed)

    def place_own(self, link: int) -> None:
        if not self.is_placed[link]:
            self.is_placed[link] = True
            self.place(link, self.firsts[link], self.firsts[link + 1])

    def centre(self, sphere: int) -> tuple[Lanes, Lanes, Lanes]:
        width, places, row = self.width, self.places, 3 * sphere
        return width.load(places, row), width.load(places, row + 1), width.load(places, row + 2)

    def hits_scene(self, link: int) -> bool:
        self.place(link, link, link + 1)
        for obstacle in range(len(self.scene.kinds)):
            if self.hits(link, obstacle):
                self.place_own(link)
                for sphere in range(self.firsts[link], self.firsts[link + 1]):
                    if self.hits(sphere, obstacle):
                        self.culprits[0], self.culprits[1] = link, -1 - obstacle
                        return True
        return False

    def hits(self, sphere: int, obstacle: int) -> bool:
        (x, y, z), radius = self.centre(sphere), self.spheres[sphere, 3] + self.padding[0]
        return any_below(self.scene.squared_gap(obstacle, x, y, z), radius * radius)

    def touch(self, first: int, second: int) -> bool:
        (x, y, z), (other_x, other_y, other_z) = self.centre(first), self.centre(second)
        x, y, z = x - other_x, y - other_y, z - other_z
        reach = self.spheres[first, 3] + self.spheres[second, 3]
        return any_below(x * x + y * y + z * z, reach * reach)

    def links_touch(self, first: int, second: int) -> bool:
        self.place_own(first)
        for sphere in range(self.firsts[first], self.firsts[first + 1]):
            if self.touch(sphere, second):
                self.place_own(second)
                for other in range(self.firsts[second], self.firsts[second + 1]):
                    if self.touch(sphere, other):
                        return True
        return False
