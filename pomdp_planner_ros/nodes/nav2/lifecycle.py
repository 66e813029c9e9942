"""Answers for Nav2's lifecycle nodes and their managers, all by the planner's own state."""

from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.srv import ManageLifecycleNodes
from std_srvs.srv import Trigger

from .host import Host

_STARTUP, _PAUSE, _RESUME, _RESET, _SHUTDOWN, _CONFIGURE, _CLEANUP = range(7)


def serve_lifecycle(node: Host, manager: str, members: tuple[str, ...]) -> list[Any]:
    """Returns the services."""

    def get_state(_: Any, answer: Any) -> Any:
        number = getattr(State, f"PRIMARY_STATE_{node.state.upper()}")
        answer.current_state = State(id=number, label=node.state)
        return answer

    def is_active(_: Any, answer: Any) -> Any:
        answer.success = node.state == "active"
        return answer

    def manage(request: Any, answer: Any) -> Any:
        answer.success = _obey(node, request.command)
        return answer

    return [
        *(node.create_service(GetState, f"{name}/get_state", get_state) for name in members),
        node.create_service(Trigger, f"{manager}/is_active", is_active),
        node.create_service(ManageLifecycleNodes, f"{manager}/manage_nodes", manage),
    ]


def _obey(node: Host, command: int) -> bool:
    """Every way down only deactivates, so that the robot keeps its place and can be started."""
    if command in (_PAUSE, _RESET, _SHUTDOWN, _CLEANUP):
        if node.state == "active":
            node.trigger_deactivate()
            node.get_logger().info("stopped by a client; manage_nodes with command 0 starts it")
        return node.state != "active"
    if command in (_STARTUP, _CONFIGURE) and node.state == "unconfigured":
        node.trigger_configure()
    if command in (_STARTUP, _RESUME) and node.state == "inactive":
        node.trigger_activate()
    is_configured = command == _CONFIGURE and node.state != "unconfigured"
    return is_configured or (command in (_STARTUP, _RESUME) and node.state == "active")
