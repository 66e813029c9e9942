"""What Nav2's map server would publish and serve, if the planner has its map from a file."""

from pathlib import Path
from typing import Any

from nav2_msgs.srv import LoadMap
from nav_msgs.msg import OccupancyGrid as GridMessage

from ...core.errors import PlannerError
from ...formats.nav2_map import load_map
from ...geometry.grid import OccupancyGrid
from ...tasks.records import Map
from ..conversions import grid_message
from ..qos import latched
from ..servers.runtime import Runtime
from .host import Host


class MapServer:
    def __init__(self, node: Host, runtime: Runtime, grid: OccupancyGrid) -> None:
        self._node, self._runtime = node, runtime
        self._publisher = node.create_publisher(GridMessage, "map", latched())
        self._service = node.create_service(LoadMap, "map_server/load_map", self._load)
        self._publish(grid)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        self._node.destroy_service(self._service)

    def _publish(self, grid: OccupancyGrid) -> GridMessage:
        message = grid_message(self._runtime.outputs.header(), grid)
        self._publisher.publish(message)
        return message

    def _load(self, request: Any, answer: Any) -> Any:
        path = request.map_url.removeprefix("file://")
        try:
            grid = load_map(path)
        except PlannerError as error:
            self._node.get_logger().warning(f"map_server/load_map: {error}")
            answer.result = (
                answer.RESULT_INVALID_MAP_DATA
                if Path(path).is_file()
                else answer.RESULT_MAP_DOES_NOT_EXIST
            )
        else:
            self._runtime.sensors.offer(Map, Map(grid))
            answer.map, answer.result = self._publish(grid), answer.RESULT_SUCCESS
        return answer
