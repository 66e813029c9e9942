"""Runs a node as a process that can still publish after SIGINT or SIGTERM."""

import signal
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ..core.errors import PlannerError

_FAREWELL_SECONDS = 0.3  # for the last twist and the last action result to be delivered


def run_node(make_node: Callable[[], Any]) -> int:
    """Spin until a signal arrives, call the node's `stop`, and return the exit status."""
    signals: list[int] = []
    # rclpy's own handlers would shut the context down before a zero twist could be sent.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: bad ROS arguments: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    try:
        _spin(make_node(), signals)
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def _spin(node: Any, signals: list[int]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(timeout_sec=0.05)
    finally:
        node.stop()
    deadline = time.monotonic() + _FAREWELL_SECONDS
    while time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.02)
    executor.shutdown()
    node.destroy_node()
