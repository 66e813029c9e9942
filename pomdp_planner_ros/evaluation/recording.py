"""What happened on one run of a mobile robot, kept for its report and its pictures."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..core.arrays import Floats
from ..core.particles import Particles
from ..geometry.poses import Pose

PARTICLES_SHOWN = 150


@dataclass
class Recording:
    """Lists pair a time with what was so from then on. Beliefs and plans are rows of poses."""

    goal: tuple[float, float]
    initial_belief: Floats
    on_pose: Callable[[Pose], None] = lambda _: None
    true_poses: list[tuple[float, Pose]] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)  # of the true poses
    beliefs: list[tuple[float, Floats]] = field(default_factory=list)
    plans: list[tuple[float, Floats]] = field(default_factory=list)
    people: list[tuple[float, Floats]] = field(default_factory=list)  # where they truly are
    # The points of the task's marks, by their kind.
    marks: dict[str, list[tuple[float, Floats]]] = field(default_factory=lambda: defaultdict(list))
    collisions: int = 0
    seconds: float = 0.0

    def add_pose(self, time: float, pose: Pose, z: float = 0.0) -> None:
        self.true_poses.append((time, pose))
        self.heights.append(z)
        self.on_pose(pose)

    def add_decision(self, time: float, belief: Particles, plan: Floats) -> None:
        self.beliefs.append((time, belief.thinned(PARTICLES_SHOWN)))
        self.plans.append((time, plan))

    def outcome(self, arrived: bool) -> dict[str, Any]:
        return {
            "success": arrived and not self.collisions,
            "collisions": self.collisions,
            "goal_error": self.goal_error(),
            "sim_seconds": self.seconds,
        }

    def goal_error(self) -> float:
        return math.dist(self.true_poses[-1][1][:2], self.goal)
