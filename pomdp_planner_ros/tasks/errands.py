"""What a mobile base does besides its missions. The node offers these under Nav2's names."""

from collections.abc import Callable, Iterator
from typing import Protocol

from ..geometry.poses import Pose
from .records import Goal, Twist

Report = Callable[[float], None]  # is told how many metres or radians are done


class Errands(Protocol):
    def route(self, goal: Goal, start: Pose | None) -> list[Pose]:
        """From `start`, or else from the robot. A mission may run meanwhile."""

    def turn(self, angle: float, report: Report) -> Iterator[Twist]:
        """On the spot. It ends at rest, or raises a named error."""

    def drive(self, metres: float, speed: float, report: Report) -> Iterator[Twist]:
        """Straight on, or backwards for negative metres. It ends as `turn` does."""

    def forget_obstacles(self) -> None:
        """Those that are still in view come back with the next scan."""
