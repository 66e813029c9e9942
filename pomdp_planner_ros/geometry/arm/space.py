"""The free space of an arm, checked for several configurations at once, after VAMP."""

import math

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.rng import Rng
from ...jit.kernel import kernel
from ...jit.lanes import EightLanes, Width, store
from ...jit.record import Record
from ...jit.vectors import squared_distance
from .contacts import Contacts
from .frames import Frames
from .scene import Scene
from .spheres import Arm

RESOLUTION = 32  # points checked along a radian of an edge
_ALL = 1 << 62  # rounds


class ArmSpace(Record):
    """`carried` spheres, in the tip's frame, are a last link that counts while `is_carrying[0]`."""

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
        self.box, self.limits, self.resolution = chain.box(), chain.limits, resolution
        self.padding = np.zeros(1, np.float32)
        self.frames = Frames(chain, width)
        self.contacts = Contacts(arm, scene, self.frames, self.padding)
        self.shares = width.rows(1)
        self.shares[0] = (1 + np.arange(width.count)) / width.count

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
        angles, lanes = self.frames.angles, self.width.count if points else 1
        rounds = max(math.ceil(points / self.width.count - 1e-9), 1)
        span, done, turn = 1, 0, 0
        while span < rounds:
            span *= 2
        while done < min(rounds, most):
            if turn < rounds:
                shares = self.width.load(self.shares, 0) - turn / (rounds * self.width.count)
                for joint in range(len(start)):
                    store(angles, joint, shares * (end[joint] - start[joint]) + start[joint])
                if done >= first and not self.are_free(lanes):
                    return False
                done += 1
            # Counting with the bits reversed halves the widest gap each time.
            bit = span >> 1
            while turn & bit:
                turn, bit = turn ^ bit, bit >> 1
            turn |= bit
        return True

    def are_free(self, lanes: int) -> bool:
        links = self.own_links + self.is_carrying[0]
        self.contacts.place_links(lanes)
        return not (self.contacts.hits_scene(links, False) or self.contacts.any_pair_touches(links))

    def clear_of_scene(self, poses: Floats) -> int:
        """A bit for each lane of the joints' rows. Links may still touch each other."""
        for joint in range(len(poses)):
            store(self.frames.angles, joint, self.width.load(poses, joint))
        self.contacts.place_links(self.width.count)
        self.contacts.hits_scene(self.own_links + self.is_carrying[0], True)
        return self.contacts.lanes_used[0]

    @kernel
    def mark_touching(self, angles: Floats, is_touching: Mask) -> None:
        """For each of the pairs."""
        self.frames.take(angles)
        self.contacts.place_links(1)
        for pair in range(len(is_touching)):
            is_touching[pair] = self.contacts.pair_touches(pair)

    @kernel
    def tip_pose(self, angles: Floats, pose: Floats) -> None:
        """Write the tip's rotation and position into 3 x 4."""
        self.frames.take(angles)
        self.frames.place()
        self.frames.write_tip(pose)
