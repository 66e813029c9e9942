"""All that the planner offers under Nav2's names."""

import contextlib
from typing import Any

import nav2_msgs.srv
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Path
from rclpy.action import ActionClient

from ...core.errors import PlannerError
from ...tasks.records import Map
from ..servers.runtime import Runtime
from .behaviours import serve_behaviours
from .filters import Filters
from .host import Host, errands_of, path_message
from .lifecycle import serve_lifecycle
from .localisation import Localisation, Located
from .map_server import MapServer
from .navigator import Navigator
from .routes import serve_routes
from .waypoints import WaypointFollower

_WAITED_FOR = ("bt_navigator", "controller_server", "planner_server")
_CLEARINGS = {
    "entirely": "ClearEntireCostmap",
    "around": "ClearCostmapAroundRobot",
    "around_pose": "ClearCostmapAroundPose",  # which only some releases have
    "except": "ClearCostmapExceptRegion",
}


class Nav2:
    """Its actions outlive every state of the node. What depends on the settings is attached."""

    def __init__(self, node: Host) -> None:
        self._node, navigator = node, Navigator(node)
        self._legs = ActionClient(node, NavigateToPose, "navigate_to_pose")
        self._follower = WaypointFollower(node, self._legs)
        navigator.on_end = self._follower.note_end
        self._routes = serve_routes(node)
        serve_behaviours(node)
        serve_lifecycle(node, "lifecycle_manager_navigation", _WAITED_FOR)
        for costmap in ("global_costmap", "local_costmap"):
            for part, kind in _CLEARINGS.items():
                if hasattr(nav2_msgs.srv, kind):
                    name = f"{costmap}/clear_{part}_{costmap}"
                    node.create_service(getattr(nav2_msgs.srv, kind), name, self._clear)
        self._plan = node.create_publisher(Path, "plan", 1)
        self._runtime: Runtime | None = None
        self._filters: Filters | None = None
        self._localisation: Localisation | None = None
        self._map_server: MapServer | None = None
        self._guesses = 0
        self._shown: object = None  # the model whose route was last published

    def attach(self, runtime: Runtime) -> None:
        node, task, self._runtime = self._node, runtime.task, runtime
        self._filters, self._guesses = Filters(node, runtime), 0
        if runtime.settings.publish_tf:
            self._localisation = Localisation(node, runtime)
        if Map not in task.readings and (grid := task.shown_map()) is not None:
            self._map_server = MapServer(node, runtime, grid)

    def detach(self) -> None:
        for part in (self._filters, self._localisation, self._map_server):
            if part is not None:
                part.close()
        self._runtime = self._filters = self._localisation = self._map_server = None

    def stop(self, reason: PlannerError) -> None:
        self._follower.stop(reason)
        self._routes.stop_all(reason)

    def go_to(self, pose: PoseStamped) -> None:
        self._legs.send_goal_async(NavigateToPose.Goal(pose=pose))

    def _clear(self, _: Any, answer: Any) -> Any:
        if self._runtime is not None:
            errands_of(self._runtime).forget_obstacles()
        if hasattr(answer, "success"):
            answer.success = self._runtime is not None
        return answer

    def review(self) -> list[str]:
        """Before the belief is read. Returns what is wrong."""
        if self._runtime is None or self._filters is None:
            return []
        self._guesses = self._runtime.sensors.guesses
        rival = self._localisation and self._localisation.rival()
        return [*self._filters.review(), *([rival] if rival else [])]

    def publish(self, located: Located | None) -> None:
        if (runtime := self._runtime) is None:
            return
        if self._localisation is not None:
            self._localisation.publish(located, self._guesses)
        model = runtime.task.model
        if (
            self._node.goals.busy
            and model is not self._shown
            and self._plan.get_subscription_count()
        ):
            with contextlib.suppress(PlannerError):
                if progress := runtime.task.progress():
                    self._shown = model
                    self._plan.publish(path_message(runtime.outputs.header(), progress.route))
