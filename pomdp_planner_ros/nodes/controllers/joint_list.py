"""Asks a ros2_control controller which joints are its own. Its refusals do not say."""

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterValue
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

_ANSWER_SECONDS = 1.0


class JointList:
    """A controller's topic and action lie just under its node's name."""

    def __init__(self, node: Node, topic_or_action: str) -> None:
        self._node, self._name = node, topic_or_action.rpartition("/")[0]
        is_a_node = self._name not in ("", node.get_namespace())
        service = f"{self._name}/get_parameters"
        self._client = node.create_client(GetParameters, service) if is_a_node else None

    def close(self) -> None:
        if self._client is not None:
            self._node.destroy_client(self._client)

    def misfit(self, names: Sequence[str], wait: Callable[..., bool]) -> str | None:
        """None if they fit, or if it does not tell."""
        if not (own := list(self._parameter("joints", wait).string_array_value)):
            return None
        unknown = [name for name in names if name not in own]
        lacking = [name for name in own if name not in names]
        if lacking and self._parameter("allow_partial_joints_goal", wait).bool_value:
            lacking = []
        causes = [f"it has no {', '.join(unknown)}"] * bool(unknown)
        causes += [f"the task leaves out {', '.join(lacking)}"] * bool(lacking)
        if not causes:
            return None
        return f"the joints of {self._name} are {', '.join(own)}: {', and '.join(causes)}"

    def _parameter(self, name: str, wait: Callable[..., bool]) -> Any:
        client = self._client
        if client is None or not client.service_is_ready():
            return ParameterValue()
        answer = client.call_async(GetParameters.Request(names=[name]))
        try:
            values = answer.result().values if wait(answer.done, _ANSWER_SECONDS) else []
        finally:
            client.remove_pending_request(answer)
        return values[0] if values else ParameterValue()
