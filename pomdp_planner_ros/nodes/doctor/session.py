"""The doctor's node. It subscribes and reads the planner's parameters, and can do nothing else."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from ...core.errors import setting_error
from ...core.interrupts import uninterrupted
from ..wiring import DISCOVERY_SECONDS
from .graph import Endpoint, Graph

_STILL_SECONDS, _LONGEST_SECONDS = 1.0, 8.0  # for the graph to stay the same, and at most
_ANSWER_SECONDS = 10.0
_GRAPH_PERIOD = 0.2  # s

Receiver = Callable[[Any, dict[str, Any]], None]


class Session:
    def __init__(self, namespace: str, cleanup: contextlib.ExitStack) -> None:
        self._namespace, context = namespace, rclpy.Context()
        try:
            rclpy.init(
                args=["--ros-args", "--disable-external-lib-logs"],
                context=context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            cleanup.callback(context.try_shutdown)
            # The underscore hides it from `ros2 node list`.
            self._node = rclpy.create_node(
                f"_pomdp_doctor_{os.getpid()}",
                context=context,
                enable_rosout=False,
                start_parameter_services=False,
            )
        except RuntimeError as error:
            cause = " ".join(str(error).split())
            raise setting_error(f"ROS cannot start; see ROS_DOMAIN_ID: {cause}") from None
        cleanup.callback(self._node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self._node)
        cleanup.callback(self._executor.shutdown)

    def spin(self, seconds: float, is_done: Callable[[], bool] = lambda: False) -> bool:
        """Whether it was done in time."""
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            with uninterrupted():
                self._executor.spin_once(timeout_sec=0.05)
        return is_done()

    def settled_graph(self) -> Graph:
        """Nothing says when discovery is over, so wait for every announcement, then for quiet."""
        graph, began = self.graph(), time.monotonic()
        due = began + DISCOVERY_SECONDS
        while time.monotonic() < min(due, began + _LONGEST_SECONDS):
            self.spin(_GRAPH_PERIOD)
            if (now := self.graph()) != graph:
                graph, due = now, max(due, time.monotonic() + _STILL_SECONDS)
        return graph

    def graph(self) -> Graph:
        node = self._node
        topics = [topic for topic, _ in node.get_topic_names_and_types()]
        names = [(space, name) for name, space in node.get_node_names_and_namespaces()]
        return Graph(
            self._namespace,
            tuple(sorted(_full_name(*one) for one in names if one[1] != node.get_name())),
            self._endpoints(topics, node.get_publishers_info_by_topic),
            self._endpoints(topics, node.get_subscriptions_info_by_topic),
        )

    def _endpoints(self, topics: list[str], ask: Callable[[str], Any]) -> tuple[Endpoint, ...]:
        found = []
        for topic in topics:
            # Through a bridge, a topic may have a name that ROS itself would refuse.
            with contextlib.suppress(RuntimeError, rclpy.exceptions.NameValidationException):
                found += [
                    Endpoint(
                        topic,
                        _full_name(one.node_namespace, one.node_name),
                        one.topic_type,
                        one.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT,
                        one.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
                    )
                    for one in ask(topic)
                    if one.node_name != self._node.get_name()
                ]
        return tuple(sorted(found))

    @contextlib.contextmanager
    def subscribed(
        self, kind: type, topic: str, receive: Receiver, qos: QoSProfile
    ) -> Iterator[None]:
        # Humble does not tell a callback when or in which order a message was sent.
        is_told = hasattr(Subscription, "CallbackType")
        callback = receive if is_told else lambda message: receive(message, {})
        subscription = self._node.create_subscription(kind, topic, callback, qos)
        try:
            yield
        finally:
            self._node.destroy_subscription(subscription)

    def parameters_of(self, planner: str) -> dict[str, Any] | None:
        """Those that are set, or None if it does not answer."""
        known = self._call(ListParameters, f"{planner}/list_parameters")
        if known is None:
            return None
        names = list(known.result.names)
        if (answer := self._call(GetParameters, f"{planner}/get_parameters", names=names)) is None:
            return None
        values = zip(names, map(parameter_value_to_python, answer.values), strict=False)
        return {name: value for name, value in values if value is not None}

    def _call(self, kind: Any, service: str, **fields: Any) -> Any:
        client = self._node.create_client(kind, service)
        try:
            # An answer is lost if it is sent before the server has discovered the client.
            for _ in range(2):
                if self.spin(_ANSWER_SECONDS / 2, client.service_is_ready):
                    answer = client.call_async(kind.Request(**fields))
                    if self.spin(_ANSWER_SECONDS / 2, answer.done):
                        return answer.result()
            return None
        finally:
            self._node.destroy_client(client)


def _full_name(namespace: str, name: str) -> str:
    return f"{namespace.rstrip('/')}/{name}"
