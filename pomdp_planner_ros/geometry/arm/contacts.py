"""What an arm's links touch, for the configurations in its frames' lanes."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...jit.kernel import kernel
from ...jit.lanes import Lanes, bits_below, greatest, least, lowest_bit, store
from ...jit.record import Record
from .convex import Triple, Vector, minus, turned
from .exact import Pose, Solids, SpheresOnly
from .frames import Frames
from .scene import Scene
from .solid import make_solid
from .spheres import Arm, sphere_trees

_index: Any = np.uint32  # unsigned, which spares each access a test for negative ones


class Contacts(Record):
    """Each link is a tree of spheres. Where fitted ones touch, the shapes that they cover decide.

    `padding[0]` is kept from the scene, but not between links.
    """

    def __init__(self, arm: Arm, scene: Scene, frames: Frames, padding: Floats) -> None:
        self.scene, self.frames, self.width, self.padding = scene, frames, frames.width, padding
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
        self.places = self.width.rows(3 * len(spheres))
        self.round, self.opened_in = np.zeros(1, np.int64), np.zeros(len(spheres), np.int64)
        self.lanes_used = np.zeros(1, np.int64)  # a bit for each that holds a pose of its own
        self.stack = np.zeros(2 * len(spheres), _index)
        self.culprits = np.zeros(2, np.int64)  # a link; and a link, or -1 less an obstacle

    def place_links(self, lanes: int) -> None:
        """Begin a round, in so many lanes."""
        self.round[0] += 1
        self.lanes_used[0] = (1 << lanes) - 1
        self.frames.place()
        for link in range(len(self.link_frames)):
            self.place(link, link, link + 1)

    def any_pair_touches(self, links: int) -> bool:
        """Among the first so many links."""
        for pair in range(len(self.pairs)):
            if self.pairs[pair, 1] < links and self.pair_touches(pair):
                self.culprits[0], self.culprits[1] = self.pairs[pair, 0], self.pairs[pair, 1]
                return True
        return False

    def pair_touches(self, pair: int) -> bool:
        first, second = self.pairs[pair, 0], self.pairs[pair, 1]
        return self.touch(first, second) != 0 and self.links_touch(first, second)

    def place(self, link: int, first: int, end: int) -> None:
        frames, frame, middles = self.frames, self.link_frames[link], self.middles
        x, y, z = frames.row(frame, 0), frames.row(frame, 1), frames.row(frame, 2)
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

    def hits_scene(self, links: int, sifts: bool) -> bool:
        """In any lane; or if it `sifts`, in all, and it drops those that do from `lanes_used`."""
        for link in range(links - 1, -1, -1):  # the tip hits most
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
                stack[top + _index(is_theirs)] = sphere
                stack[top + _index(not is_theirs)] = kept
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
        return self.frames.axes_and_origin(self.link_frames[link], lane)


@kernel
def _seen_from(axes: Triple, origin: Vector, frame: tuple[Triple, Vector]) -> Pose:
    rows = (turned(frame[0], axes[0]), turned(frame[0], axes[1]), turned(frame[0], axes[2]))
    return rows, turned(axes, minus(frame[1], origin))
