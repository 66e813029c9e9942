"""Nav2's costmap filters: the masks that its servers announce, and the `speed_limit` topic."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from nav2_msgs.msg import CostmapFilterInfo, SpeedLimit
from nav_msgs.msg import OccupancyGrid

from ...tasks.records import KeepOut, SpeedMask
from ..qos import latched
from ..servers.runtime import Runtime
from .host import Host

_KEEP_OUT, _PERCENT, _METRES_A_SECOND = range(3)
_NAMES = {KeepOut: "keep-out mask", SpeedMask: "speed mask"}


@dataclass
class _Filter:
    info: Any
    subscription: Any = None
    waiting: OccupancyGrid | None = None  # a mask that has come, and is not yet taken
    fault: str | None = None

    @property
    def kind(self) -> type:
        return KeepOut if self.info.type == _KEEP_OUT else SpeedMask


class Filters:
    """One mask of each kind counts: that of the settings, or else the first that is announced."""

    def __init__(self, node: Host, runtime: Runtime) -> None:
        self._node, self._runtime = node, runtime
        self._filters: dict[str, _Filter] = {}
        self._subscriptions = [
            node.create_subscription(CostmapFilterInfo, one, partial(self._hear, one), latched())
            for one in dict.fromkeys(runtime.settings.filter_info_topics.split())
        ]
        limits = node.create_subscription(SpeedLimit, "speed_limit", self._on_speed_limit, 10)
        self._subscriptions.append(limits)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_speed_limit(self, message: SpeedLimit) -> None:
        top = self._runtime.task.settings.max_speed
        speed = message.speed_limit * (top / 100 if message.percentage else 1.0)
        if not speed >= 0:
            self._node.get_logger().warning(f"ignoring a speed_limit of {message.speed_limit}")
        else:
            self._runtime.hold_speed("the topic", speed or math.inf)

    def _hear(self, topic: str, info: CostmapFilterInfo) -> None:
        if info.type not in (_KEEP_OUT, _PERCENT, _METRES_A_SECOND):
            self._node.get_logger().warning(f"ignoring {topic}: filters of type {info.type}")
            return
        if (old := self._filters.pop(topic, None)) and old.subscription:
            self._subscriptions.remove(old.subscription)
            self._node.destroy_subscription(old.subscription)
        own = _Filter(info)
        others = [
            one for one in self._filters.values() if one.kind is own.kind and one.subscription
        ]
        self._filters[topic], name, settings = own, _NAMES[own.kind], self._runtime.task.settings
        if settings.keepout if own.kind is KeepOut else settings.speed_mask:
            own.fault = f"ignoring {topic}: the {name} is from a file, and only one counts"
        elif others:
            if others[0].info.filter_mask_topic != info.filter_mask_topic:
                own.fault = f"ignoring {topic}: only one {name} counts"
        else:
            self._subscribe(own)

    def _subscribe(self, own: _Filter) -> None:
        topic = own.info.filter_mask_topic
        try:
            take = partial(setattr, own, "waiting")
            own.subscription = self._node.create_subscription(OccupancyGrid, topic, take, latched())
        except Exception:  # rclpy has several errors for a bad name
            own.fault = f"a {_NAMES[own.kind]} is announced on '{topic}', which is no ROS name"
        else:
            self._subscriptions.append(own.subscription)
            own.fault = f"no {_NAMES[own.kind]} has arrived on {own.subscription.topic_name}"

    def review(self) -> list[str]:
        """Take the masks that have come. Returns what is wrong."""
        sensors = self._runtime.sensors
        for own in self._filters.values():
            if own.waiting is not None:
                try:
                    sensors.offer(own.kind, _reading(own, sensors.readings.grid(own.waiting)))
                    own.waiting = own.fault = None
                except ValueError as fault:  # it is tried again, as its frame may yet be placed
                    own.fault = f"ignoring {own.subscription.topic_name}: {fault}"
        return [own.fault for own in self._filters.values() if own.fault]


def _reading(own: _Filter, grid: Any) -> KeepOut | SpeedMask:
    info = own.info
    if own.kind is KeepOut:
        return KeepOut(grid)
    if not math.isfinite(info.base + info.multiplier):
        raise ValueError("its base or its multiplier is NaN or infinite")
    return SpeedMask(grid, info.base, info.multiplier, info.type == _PERCENT)
