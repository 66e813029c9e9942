"""Finds the robot's frames among the transforms that were heard."""

import itertools
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...formats.mounts import Mounts
from ...formats.ros_fields import frame_name, seconds_of
from .visit import Visit

_RIGHT_DOWN_TO_LEFT_UP = np.diag([1.0, -1.0, -1.0, 1.0])


class TfTree:
    """That of one tf topic, as it stood at the last scan. A frame is None if nothing named it."""

    def __init__(self, visit: Visit, topic: str, prefix: str) -> None:
        heard, settings = visit.heard, visit.setup.node
        self.topic, self.links = topic, heard.transforms[topic]
        self.base = prefix + frame_name(settings.base_frame)
        self.laser, self.odom = heard.scan.frame, heard.odom.frame
        self.maps = (settings.map_frame, prefix + settings.map_frame)
        is_ned = (self.odom or "").endswith("_ned") and settings.axes == "auto"
        self._axes = _RIGHT_DOWN_TO_LEFT_UP if is_ned or settings.axes == "ned" else np.eye(4)
        stamp = seconds_of(heard.scan.last.header.stamp) if heard.scan.last else 0.0

        def apart(link: Any) -> float:
            return abs(seconds_of(link.header.stamp) - stamp) if stamp else 0.0

        nearest = [
            min((one.link for one in reversed(sent)), key=apart)
            for sent in self.links.moving.values()
        ]
        links, self._mounts = [*nearest, *self.links.fixed.values()], Mounts()
        self._mounts.add(links)
        self.parents = {
            frame_name(one.child_frame_id): frame_name(one.header.frame_id) for one in links
        }

    @property
    def frames(self) -> set[str]:
        return {*self.parents, *self.parents.values()}

    @property
    def mount(self) -> Floats | None:
        """The laser in the base's frame, with x ahead and z up."""
        found = self._mounts.find(self.laser, self.base) if self.laser else None
        return None if found is None else self._axes @ found

    @property
    def has_odometry(self) -> bool:
        return self.odom is not None and self._mounts.find(self.base, self.odom) is not None

    @property
    def base_on_map(self) -> Floats | None:
        found = (self._mounts.find(self.base, frame) for frame in self.maps)
        return next((pose for pose in found if pose is not None), None)

    def has_several_senders(self, child: str) -> bool:
        """No message names its sender. But one sender's are numbered and stamped in order."""
        sent = self.links.moving.get(child, ())
        setbacks = sum(
            seconds_of(after.link.header.stamp) < seconds_of(before.link.header.stamp)
            if before.number is None or after.number is None
            else after.number <= before.number
            for before, after in itertools.pairwise(sent)
        )
        return setbacks > 1 or (bool(sent) and child in self.links.fixed)


def find_tree(visit: Visit) -> TfTree:
    """On the namespace's own tf or the global one, with plain frames or prefixed ones."""
    prefixes = dict.fromkeys(("", f"{visit.graph.namespace}/".lstrip("/")))
    trees = [TfTree(visit, *one) for one in itertools.product(visit.heard.transforms, prefixes)]
    return max(
        trees,
        key=lambda tree: (
            (tree.mount is not None) + tree.has_odometry,
            len({tree.laser, tree.odom} & tree.frames),
            tree.base in tree.frames,
        ),
    )
