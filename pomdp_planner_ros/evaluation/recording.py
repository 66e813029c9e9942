"""What happened on one navigation run, kept for its report and its pictures."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..core.arrays import Floats
from ..geometry.poses import Pose


@dataclass
class Recording:
    """Lists pair a time with what was so from then on. Beliefs and plans are rows of poses."""

    goal: tuple[float, float]
    initial_belief: Floats
    on_pose: Callable[[Pose], None] = lambda _: None
    true_poses: list[tuple[float, Pose]] = field(default_factory=list)
    beliefs: list[tuple[float, Floats]] = field(default_factory=list)
    plans: list[tuple[float, Floats]] = field(default_factory=list)
    collisions: int = 0
    seconds: float = 0.0

    def add_pose(self, time: float, pose: Pose) -> None:
        self.true_poses.append((time, pose))
        self.on_pose(pose)

    def goal_error(self) -> float:
        return math.dist(self.true_poses[-1][1][:2], self.goal)
