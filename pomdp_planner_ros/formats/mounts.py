"""Where frames lie in one another, from transforms. The ROS wheels have no tf2_ros to ask."""

import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from .quaternions import rotation_of
from .ros_fields import frame_name, seconds_of


class Link(NamedTuple):
    parent: str
    child: str
    message: Any  # most are replaced before anyone asks, so it is read only then
    heard: float  # by `time.monotonic`; infinite for one that is fixed

    @property
    def seconds(self) -> float:
        return seconds_of(self.message.header.stamp)

    @property
    def matrix(self) -> Floats:
        transform, matrix = self.message.transform, np.eye(4)
        at = transform.translation
        matrix[:3, :3], matrix[:3, 3] = rotation_of(transform.rotation), (at.x, at.y, at.z)
        return matrix


class Mounts:
    """The newest transform of each frame. One thread may add while others ask."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        self._found: dict[tuple[str, str], Floats | None] = {}

    def is_empty(self) -> bool:
        return not self._links

    def add(self, links: Iterable[Any], are_fixed: bool = True) -> list[Link]:
        """Each is shaped like a TransformStamped. Returns those that are valid."""
        added, heard = [], math.inf if are_fixed else time.monotonic()
        for one in links:
            at, q = one.transform.translation, one.transform.rotation
            if math.isfinite(at.x + at.y + at.z) and 1e-6 < math.hypot(q.x, q.y, q.z, q.w) < 1e6:
                names = frame_name(one.header.frame_id), frame_name(one.child_frame_id)
                added.append(Link(*names, one, heard))
                self._links[names[1]] = added[-1]
        self._found = {}
        return added

    def find(self, frame: str, base: str) -> Floats | None:
        """The 4 x 4 pose of `frame` in `base`, or None if no transforms join them."""
        found = self._found
        if (frame, base) not in found:
            ways = self.ways(frame, base)
            found[frame, base] = ways and np.linalg.solve(pose_along(ways[1]), pose_along(ways[0]))
        return found[frame, base]

    def ways(self, frame: str, other: str) -> tuple[list[Link], list[Link]] | None:
        """From each up to the first frame that both hang on."""
        ways = self.above(frame), self.above(other)
        names = [
            [frame_name(first), *(link.parent for link in way)]
            for first, way in zip((frame, other), ways, strict=True)
        ]
        shared = next((name for name in names[0] if name in names[1]), None)
        if shared is None:
            return None
        return ways[0][: names[0].index(shared)], ways[1][: names[1].index(shared)]

    def above(self, frame: str) -> list[Link]:
        """From it to the root of its tree."""
        links, frame = [], frame_name(frame)
        for _ in range(len(self._links)):  # bounded, in case the transforms form a loop
            if (link := self._links.get(frame)) is None:
                break
            links.append(link)
            frame = link.parent
        return links


def pose_along(links: Iterable[Link]) -> Floats:
    """Of the first one's child, in the last one's parent."""
    pose = np.eye(4)
    for link in links:
        pose = link.matrix @ pose
    return pose
