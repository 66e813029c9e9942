"""Runs a node as a process that can still publish after SIGINT or SIGTERM."""

import atexit
import gc
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.signals import SignalHandlerOptions

from ..core.errors import PlannerError, setting_error
from ..formats.parameter_files import ParameterFiles
from .launcher import Launcher

_LONGEST_SPIN = 0.25  # s between looks at the launcher
_FAREWELL_SECONDS = 0.3  # for the last twist and the last action result to be delivered


def run_node(make_node: Callable[[], Any]) -> int:
    """Spin until a signal comes or the launcher goes, call `stop`, and return the exit status."""
    atexit.register(gc.freeze)  # a last collection would only delay the exit
    signals: list[int] = []
    launcher = Launcher()
    # rclpy's own handlers would shut the context down before a zero twist could be sent.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    # Python hands over between threads every 5 ms, which a command would wait several times over.
    sys.setswitchinterval(0.001)
    try:
        with tempfile.TemporaryDirectory() as folder:
            files = ParameterFiles(sys.argv, Path(folder))
            _start_ros(files)
            node = make_node()
        files.check_sections(node.get_fully_qualified_name(), node.get_logger().warning)
        _spin(node, lambda: bool(signals) or launcher.is_gone())
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def settle_heap() -> None:
    """A full collection of Numba's objects would hold up every thread, the twists' too."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def _start_ros(files: ParameterFiles) -> None:
    try:
        rclpy.init(args=files.arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = files.with_own_names(" ".join(str(error).split()))
        raise setting_error(f"bad ROS arguments: {cause}") from None


def _spin_once(executor: SingleThreadedExecutor, node: Any, seconds: float) -> None:
    try:
        executor.spin_once(timeout_sec=seconds)
    except rclpy_implementation.RCLError as error:
        # Some releases raise this when a client has gone before its answer.
        if "send response" not in str(error):
            raise
        node.get_logger().warning(f"a client has gone: {error}")


def _wake_on_signals(executor: SingleThreadedExecutor) -> None:
    """A signal's handler runs only once the executor's wait has ended."""
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)

    def listen() -> None:
        os.read(heard, 1)
        executor.wake()

    threading.Thread(target=listen, name="signals", daemon=True).start()


def _spin(node: Any, is_over: Callable[[], bool]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    _wake_on_signals(executor)
    try:
        while not is_over():
            _spin_once(executor, node, _LONGEST_SPIN)
    finally:
        node.stop()
    deadline = time.monotonic() + _FAREWELL_SECONDS
    while time.monotonic() < deadline:
        _spin_once(executor, node, 0.02)
    executor.shutdown()
    node.destroy_node()
