"""Where sensors sit on the robot, from its transforms. The ROS wheels have no tf2_ros to ask."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .quaternions import rotation_of
from .ros_fields import frame_name


class Mounts:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}

    def is_empty(self) -> bool:
        return not self._parents

    def add(self, links: Iterable[Any]) -> None:
        """Each is shaped like a TransformStamped."""
        for link in links:
            offset, q = link.transform.translation, link.transform.rotation
            numbers = np.array([offset.x, offset.y, offset.z, q.x, q.y, q.z, q.w])
            if np.isfinite(numbers).all() and np.linalg.norm(numbers[3:]) > 1e-6:
                matrix = np.eye(4)
                matrix[:3, :3], matrix[:3, 3] = rotation_of(q), numbers[:3]
                parent = frame_name(link.header.frame_id)
                self._parents[frame_name(link.child_frame_id)] = (parent, matrix)

    def find(self, frame: str, base: str) -> Floats | None:
        """The 4 x 4 pose of `frame` in `base`, or None if no transforms join them."""
        frame_root, in_root = self._to_root(frame_name(frame))
        base_root, base_in_root = self._to_root(frame_name(base))
        return np.linalg.solve(base_in_root, in_root) if frame_root == base_root else None

    def _to_root(self, frame: str) -> tuple[str, Floats]:
        pose = np.eye(4)
        for _ in self._parents:  # bounded, in case the transforms form a loop
            if frame not in self._parents:
                break
            frame, in_parent = self._parents[frame]
            pose = in_parent @ pose
        return frame, pose
