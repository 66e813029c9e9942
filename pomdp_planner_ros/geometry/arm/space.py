"""The free space of an arm, checked for several configurations at once, after VAMP."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.lanes import (
    EightLanes,
    Lanes,
    Width,
    bits_below,
    greatest,
    least,
    lowest_bit,
    sine_and_cosine,
    store,
)
from ...jit.record import Record
from ...jit.vectors import squared_distance
from .convex import Triple, Vector, minus, turned
from .exact import Pose, Solids, SpheresOnly
from .scene import Scene
from .solid import make_solid
from .spheres import Arm, sphere_trees

RESOLUTION = 32  # points checked along a radian of an edge
_index: Any = np.uint32  # unsigned, which spares each access a test for negative ones
_ALL = 1 << 62  # rounds
_FRAME = 12  # rows: three of a 4 x 4 matrix


class ArmSpace(Record):
    """Each link is a tree of spheres. Where fitted ones touch, the shapes that they cover decide.

    `carried` spheres, in the tip's frame, form a last link that counts while `is_carrying[0]`.
    """

    def __init__(
        self,
        arm: Arm,
        scene: Scene,
        width: Width | None = None,
        carried: Floats | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        self.width = width = width or EightLanes()
        self.scene, chain = scene, arm.chain
        arm = arm if carried is None else arm.carrying(carried)
        self.link_names = tuple(link.name for link in arm.links)
        self.own_links = len(arm.links) - (carried is not None)
        self.is_carrying = np.array([carried is not None])
        self.box, self.limits, self.slides = chain.box(), chain.limits, chain.slides
        self.parents, self.drivers, self.tip_frame = chain.parents, chain.drivers, chain.tip_frame
        self.gains = chain.gains.astype(np.float32)
        self.offsets = np.array([*chain.offsets, chain.tip], np.float32)
        self.link_frames = np.array([link.frame for link in arm.links], np.int64)
        spheres, children = sphere_trees(arm.links)
        self.middles = spheres[:, :3].ravel().astype(np.float32)
        self.radii = spheres[:, 3].astype(np.float32)
        self.firsts, self.ends = children.T.astype(_index, order="C")
        is_parent = self.ends > self.firsts
        self.has_branches = np.array([is_parent[first:end].any() for first, end in children])
        # Of two spheres that touch, the larger is opened, unless it has none under it.
        self.opening_ranks = np.where(is_parent, spheres[:, 3], 0.0)
        self.solids: Solids | SpheresOnly = SpheresOnly()
        if any(link.solid for link in arm.links):
            self.solids = Solids([link.solid or make_solid([], link.spheres) for link in arm.links])
        self.pairs = np.array(arm.pairs, _index).reshape(-1, 2)
        self.angles, self.places = width.rows(len(chain.names)), width.rows(3 * len(spheres))
        self.frames = width.rows(_FRAME * len(self.offsets))
        self.frames[:_FRAME] = np.eye(3, 4).reshape(-1, 1)
        self.shares = width.rows(1)
        self.shares[0] = (1 + np.arange(width.count)) / width.count
        self.padding = np.zeros(1, np.float32)  # kept from the scene, but not between links
        self.resolution = resolution
        self.round, self.opened_in = np.zeros(1, np.int64), np.zeros(len(spheres), np.int64)
        self.lanes_used = np.zeros(1, np.int64)  # a bit for each that holds a pose of its own
        self.stack = np.zeros(2 * len(spheres), _index)
        self.culprits = np.zeros(2, np.int64)  # a link; and a link, or -1 less an obstacle

    def sample(self, rng: Rng, point: Floats) -> None:
        for joint in range(len(point)):
            point[joint] = rng.uniform(self.box[joint, 0], self.box[joint, 1])

    @kernel
    def is_free(self, start: Floats, end: Floats) -> bool:
        """Of all but the start."""
        return self.rounds_are_free(start, end, 0, _ALL)

    def seems_free(self, start: Floats, end: Floats) -> bool:
        """By the first round alone, which includes the end."""
        return self.rounds_are_free(start, end, 0, 1)

    def rest_is_free(self, start: Floats, end: Floats) -> bool:
        return self.rounds_are_free(start, end, 1, _ALL)

    def rounds_are_free(self, start: Floats, end: Floats, first: int, most: int) -> bool:
        """Each round's points lie far apart, so that a hit comes early."""
        points = math.sqrt(squared_distance(start, end)) * self.resolution
        self.lanes_used[0] = (1 << self.width.count) - 1 if points else 1
        rounds = max(math.ceil(points / self.width.count - 1e-9), 1)
        span, done, turn = 1, 0, 0
        while span < rounds:
            span *= 2
        while done < min(rounds, most):
            if turn < rounds:
                shares = self.width.load(self.shares, 0) - turn / (rounds * self.width.count)
                for joint in range(len(start)):
                    store(self.angles, joint, shares * (end[joint] - start[joint]) + start[joint])
                if done >= first and not self.are_free():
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
        self.take(angles)
        self.place_frames()
        last, tip = self.frames[_FRAME * self.tip_frame :], self.offsets[-1]
        for row in range(3):
            for column in range(4):
                pose[row, column] = 0.0
                for inner in range(4):
                    pose[row, column] += last[4 * row + inner, 0] * tip[inner, column]

    @kernel
    def mark_touching(self, angles: Floats, is_touching: Mask) -> None:
        """For each of the pairs."""
        self.take(angles)
        self.place_links()
        for pair in range(len(self.pairs)):
            is_touching[pair] = self.pair_touches(pair)

    def clear_of_scene(self, poses: Floats) -> int:
        """A bit for each lane of the joints' rows. Links may still touch each other."""
        for joint in range(len(poses)):
            store(self.angles, joint, self.width.load(poses, joint))
        self.place_links()
        self.lanes_used[0] = (1 << self.width.count) - 1
        self.hits_scene(True)
        return self.lanes_used[0]

    def take(self, angles: Floats) -> None:
        self.lanes_used[0] = 1
        for joint in range(len(angles)):
            self.angles[joint] = angles[joint]

    def are_free(self) -> bool:
        self.place_links()
        if self.hits_scene(False):
            return False
        links = self.own_links + self.is_carrying[0]
        for pair in range(len(self.pairs)):
            if self.pairs[pair, 1] < links and self.pair_touches(pair):
                self.culprits[0], self.culprits[1] = self.pairs[pair, 0], self.pairs[pair, 1]
                return False
        return True

    def pair_touches(self, pair: int) -> bool:
        first, second = self.pairs[pair, 0], self.pairs[pair, 1]
        return self.touch(first, second) != 0 and self.links_touch(first, second)

    def place_links(self) -> None:
        self.round[0] += 1
        self.place_frames()
        for link in range(len(self.link_frames)):
            self.place(link, link, link + 1)

    def place_frames(self) -> None:
        width, frames = self.width, self.frames
        for joint in range(len(self.slides)):
            angle = width.load(self.angles, self.drivers[joint]) * self.gains[joint]
            offset, parent = self.offsets[joint], _FRAME * self.parents[joint]
            sine, cosine = sine_and_cosine(angle)
            for row in range(parent, parent + _FRAME, 4):
                to = row - parent + _FRAME * joint
                a, b, c, at = _row(width, frames, row)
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
        width, frames, middles = self.width, self.frames, self.middles
        row = _FRAME * self.link_frames[link]
        x, y, z = (
            _row(width, frames, row),
            _row(width, frames, row + 4),
            _row(width, frames, row + 8),
        )
        for one in range(first, end):
            a, b, c = middles[3 * one], middles[3 * one + 1], middles[3 * one + 2]
            store(self.places, 3 * one, x[3] + x[0] * a + x[1] * b + x[2] * c)
            store(self.places, 3 * one + 1, y[3] + y[0] * a + y[1] * b + y[2] * c)
            store(self.places, 3 * one + 2, z[3] + z[0] * a + z[1] * b + z[2] * c)

    def opened(self, link: int, sphere: int) -> tuple[int, int]:
        """The first and the end of the spheres under it, which it places once for a round."""
        first, end = self.firsts[sphere], self.ends[sphere]
        if self.opened_in[sphere] != self.round[0]:
            self.opened_in[sphere] = self.round[0]
            self.place(link, first, end)
        return first, end

    def centre(self, sphere: int) -> tuple[Lanes, Lanes, Lanes]:
        width, places, row = self.width, self.places, 3 * sphere
        return width.load(places, row), width.load(places, row + 1), width.load(places, row + 2)

    def hits_scene(self, sifts: bool) -> bool:
        """In any lane; or if it `sifts`, in all, and it drops those that do from `lanes_used`."""
        for link in range(self.own_links + self.is_carrying[0] - 1, -1, -1):  # the tip hits most
            (x, y, z), reach = self.centre(link), self.radii[link] + self.padding[0]
            low = (least(x) - reach, least(y) - reach, least(z) - reach)
            high = (greatest(x) + reach, greatest(y) + reach, greatest(z) + reach)
            for block in range(self.scene.blocks):
                near = self.scene.near(block, low, high)
                while near:
                    obstacle = _index(block * self.scene.width.count + lowest_bit(near))
                    near &= near - 1
                    lanes = self.hits(link, obstacle) & self.lanes_used[0]
                    if lanes and self.link_hits(link, obstacle, lanes, sifts):
                        self.culprits[0], self.culprits[1] = link, -1 - obstacle
                        return True
        return False

    def hits(self, sphere: int, obstacle: int) -> int:
        """A bit for each lane in which it does, as for `touch`."""
        (x, y, z), radius = self.centre(sphere), self.radii[sphere] + self.padding[0]
        return bits_below(self.scene.squared_gap(obstacle, x, y, z), radius * radius)

    def touch(self, first: int, second: int) -> int:
        (x, y, z), (other_x, other_y, other_z) = self.centre(first), self.centre(second)
        x, y, z = x - other_x, y - other_y, z - other_z
        reach = self.radii[first] + self.radii[second]
        return bits_below(x * x + y * y + z * z, reach * reach)

    def link_hits(self, link: int, obstacle: int, doubtful: int, sifts: bool) -> bool:
        stack, top, parent = self.stack, _index(0), _index(link)
        while True:
            first, end = self.opened(link, parent)
            lanes = 0
            for sphere in range(first, end):
                hit = self.hits(sphere, obstacle) & doubtful
                lanes |= hit
                stack[top] = sphere
                top = _index(top + ((hit != 0) & self.has_branches[parent]))
            if lanes and not self.has_branches[parent]:
                blocked = self.shape_hits(link, obstacle, lanes, sifts)
                self.lanes_used[0] &= ~blocked
                if blocked and not (sifts and self.lanes_used[0]):
                    return True
                doubtful &= ~lanes
            if not (top and doubtful):
                return False
            top = _index(top - 1)
            parent = stack[top]

    def links_touch(self, link: int, other_link: int) -> bool:
        stack, top, doubtful = self.stack, _index(0), self.lanes_used[0]
        mine, theirs = _index(link), _index(other_link)
        while True:
            is_theirs = self.opening_ranks[theirs] > self.opening_ranks[mine]
            parent, kept = (theirs, mine) if is_theirs else (mine, theirs)
            first, end = self.opened(other_link if is_theirs else link, parent)
            goes_on, lanes = self.has_branches[parent] | (self.opening_ranks[kept] > 0), 0
            for sphere in range(first, end):
                hit = self.touch(sphere, kept) & doubtful
                lanes |= hit
                stack[top + _index(is_theirs)], stack[top + _index(not is_theirs)] = (
                    sphere,
                    kept,
                )
                top = _index(top + 2 * ((hit != 0) & goes_on))
            if lanes and not goes_on:
                if self.shapes_touch(link, other_link, lanes):
                    return True
                doubtful &= ~lanes
            if not (top and doubtful):
                return False
            top = _index(top - 2)
            mine, theirs = stack[top], stack[top + _index(1)]

    def shape_hits(self, link: int, obstacle: int, lanes: int, sifts: bool) -> int:
        """The lanes in which it does: all of them if it `sifts`, and else at least one."""
        if self.solids.are_spheres():
            return lanes
        kind, (axes, middle, half) = self.scene.kinds[obstacle], self.scene.placement(obstacle)
        blocked = 0
        while lanes and (sifts or not blocked):
            pose = _seen_from(axes, middle, self.axes_of(link, lowest_bit(lanes)))
            if self.solids.hits(link, pose, kind, half, np.float64(self.padding[0])):
                blocked |= lanes & -lanes
            lanes &= lanes - 1
        return blocked

    def shapes_touch(self, link: int, other: int, lanes: int) -> bool:
        while lanes:
            axes, origin = self.axes_of(other, lowest_bit(lanes))
            pose = _seen_from(axes, origin, self.axes_of(link, lowest_bit(lanes)))
            if self.solids.touch(link, other, pose):
                return True
            lanes &= lanes - 1
        return False

    def axes_of(self, link: int, lane: int) -> tuple[Triple, Vector]:
        """Those of its frame, and the origin."""
        frames, row = self.frames, _FRAME * self.link_frames[link]
        x, y = _column(frames, row, lane), _column(frames, row + 1, lane)
        return (x, y, _column(frames, row + 2, lane)), _column(frames, row + 3, lane)


@kernel
def _row(width: Width, frames: Floats, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a, b = width.load(frames, first), width.load(frames, first + 1)
    return a, b, width.load(frames, first + 2), width.load(frames, first + 3)


@kernel
def _column(frames: Floats, first: int, lane: int) -> Vector:
    x, y, z = frames[first, lane], frames[first + 4, lane], frames[first + 8, lane]
    return np.float64(x), np.float64(y), np.float64(z)


@kernel
def _seen_from(axes: Triple, origin: Vector, frame: tuple[Triple, Vector]) -> Pose:
    rows = (turned(frame[0], axes[0]), turned(frame[0], axes[1]), turned(frame[0], axes[2]))
    return rows, turned(axes, minus(frame[1], origin))
