"""Serves the subscriptions that are busy, on a thread of its own.

rclpy's executor gathers every server, service and publisher of a node anew for each message. That
costs more than the messages do, and puts a scan in one queue with the goals.
"""

import contextlib
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

_LONGEST_WAIT = 0.1  # s until a subscription that was made or destroyed is noticed
_NAP = 0.05  # s; waking costs as much as a message, so an idle node takes several at a time


class Lane(CallbackGroup):
    """The group of such subscriptions. It tells the executor that none of them can run."""

    def __init__(self) -> None:
        super().__init__()
        self._subscriptions: list[Any] = []
        self._is_closed = False
        self.may_nap: Callable[[], bool] = lambda: False  # whether nothing waits for a message
        self._thread: threading.Thread | None = None

    def add_entity(self, entity: Any) -> None:
        super().add_entity(entity)
        if isinstance(entity, Subscription):
            self._subscriptions.append(entity)

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass

    def start(self, node: Any) -> None:
        self._thread = threading.Thread(target=self._serve, args=(node,), name="sensors")
        self._thread.start()

    def close(self) -> None:
        self._is_closed = True
        if self._thread is not None:
            self._thread.join()

    def _serve(self, node: Any) -> None:
        context, waiting, size = node.context, None, 0
        while not self._is_closed and context.ok() and threading.main_thread().is_alive():
            try:
                with contextlib.ExitStack() as held:
                    live = [one for one in list(self._subscriptions) if self._hold(one, held)]
                    if not live:
                        time.sleep(_LONGEST_WAIT)
                        continue
                    if waiting is None or len(live) != size:
                        size = len(live)
                        waiting = rclpy_implementation.WaitSet(size, *[0] * 5, context.handle)
                    _deliver(live, waiting)
                if self.may_nap():
                    time.sleep(_NAP)
            except Exception:  # the silence that follows stops the robot, and this names why
                if context.ok():
                    node.get_logger().error(traceback.format_exc(), throttle_duration_sec=5.0)
                    time.sleep(_LONGEST_WAIT)

    def _hold(self, subscription: Any, held: contextlib.ExitStack) -> bool:
        try:
            held.enter_context(subscription.handle)
        except InvalidHandle:
            self._subscriptions.remove(subscription)
            return False
        return True


def _deliver(subscriptions: list[Any], waiting: Any) -> None:
    waiting.clear_entities()
    for subscription in subscriptions:
        waiting.add_subscription(subscription.handle)
    waiting.wait(round(_LONGEST_WAIT * 1e9))
    ready = waiting.get_ready_entities("subscription")
    for one in subscriptions:
        for _ in range(one.qos_profile.depth if one.handle.pointer in ready else 0):
            if (taken := one.handle.take_message(one.msg_type, False)) is None:
                break
            one.callback(taken[0])
