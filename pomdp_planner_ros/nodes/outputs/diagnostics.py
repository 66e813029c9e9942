"""Reports the node's state on /diagnostics, and its lasting faults in the log."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

_LASTING = 2.0  # s; until discovery is over, every topic seems to be at fault


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._since: dict[str, float] = {}
        self._logged: set[str] = set()

    def publish(
        self,
        level: bytes,
        faults: list[str],
        advisories: list[str],
        state: str,
        values: Mapping[str, object],
    ) -> None:
        """`level` is that of the faults. Without any, the message begins with `state`."""
        otherwise = DiagnosticStatus.WARN if advisories else DiagnosticStatus.OK
        status = DiagnosticStatus(
            name=self._node.get_fully_qualified_name(),
            hardware_id="none",
            level=level if faults else otherwise,
            message="; ".join([*(faults or [state]), *advisories]),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
        self._log(faults)

    def _log(self, faults: list[str]) -> None:
        now = time.monotonic()
        self._since = {fault: self._since.get(fault, now) for fault in faults}
        lasting = [fault for fault in faults if now - self._since[fault] > _LASTING]
        for fault in lasting:
            if fault not in self._logged:
                self._node.get_logger().warning(fault)
        self._logged = set(lasting)
