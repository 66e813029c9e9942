"""Who publishes and who listens, as plain records."""

from collections.abc import Collection
from dataclasses import dataclass

PLANNER, WATCHDOG = "planner_node", "watchdog_node"
SCAN, ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
TWIST, STAMPED_TWIST = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
TWISTS, GRID = (TWIST, STAMPED_TWIST), "nav_msgs/msg/OccupancyGrid"
_ONLOOKERS = ("_ros2cli", "rosbag2", "rviz", "rqt", "foxglove", "rosbridge", "plotjuggler")


@dataclass(frozen=True, order=True)
class Endpoint:
    topic: str
    node: str  # with its namespace
    kind: str
    is_reliable: bool
    is_latched: bool

    @property
    def name(self) -> str:
        return self.node.rpartition("/")[2]

    @property
    def is_ours(self) -> bool:
        return self.name in (PLANNER, WATCHDOG)

    @property
    def could_be_driver(self) -> bool:
        return not self.is_ours and not self.name.startswith(_ONLOOKERS)


@dataclass(frozen=True)
class Graph:
    """The doctor's own node is left out."""

    namespace: str  # the robot's, with no slash at its end, so the root is empty
    nodes: tuple[str, ...]
    publishers: tuple[Endpoint, ...]
    subscribers: tuple[Endpoint, ...]

    @property
    def planner(self) -> str:
        return self.resolve(PLANNER)

    @property
    def has_planner(self) -> bool:
        return self.planner in self.nodes

    def resolve(self, name: str) -> str:
        """As the planner node would."""
        if name.startswith("~"):
            return self.planner + name[1:]
        return name if name.startswith("/") else f"{self.namespace}/{name}"

    def publishers_of(self, topic: str) -> list[Endpoint]:
        return [one for one in self.publishers if one.topic == topic]

    def drivers_on(self, topic: str) -> list[Endpoint]:
        return [one for one in self.subscribers if one.topic == topic and one.could_be_driver]


def topics_of(endpoints: Collection[Endpoint], kinds: Collection[str]) -> list[str]:
    return sorted({one.topic for one in endpoints if one.kind in kinds})
