"""Checks the scans and the odometry: their publishers, types, rates and contents."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .clocks import robot_times
from .findings import Check, Finding, listed
from .graph import ODOMETRY, SCAN
from .heard import Stream
from .topics import Topic
from .visit import Visit

_UNEVEN = 4.0  # usual periods that make a gap


class _Sensor(NamedTuple):
    check: Check
    kind: str
    driver: str
    least_rate: float  # Hz
    flaw: str  # of a message that cannot be used
    remedy: str


_LASER = _Sensor(
    Check("scan"),
    SCAN,
    "the LiDAR's driver",
    4.0,
    "no valid range",
    "See that the LiDAR spins, is uncovered and has a wall in reach, and that its driver sets"
    " range_min and range_max.",
)
_WHEELS = _Sensor(
    Check("odom"),
    ODOMETRY,
    "the base's driver",
    5.0,
    "a pose with NaN or infinity",
    "Restart the base's driver, and check its wheel radius and separation.",
)


def check_streams(visit: Visit) -> Iterator[Finding]:
    for sensor, topic, stream in (
        (_LASER, visit.topics.scan, visit.heard.scan),
        (_WHEELS, visit.topics.odom, visit.heard.odom),
    ):
        yield from topic.guess_notes(sensor.check)
        yield from _check_stream(visit, sensor, topic, stream)


def _check_stream(visit: Visit, sensor: _Sensor, topic: Topic, stream: Stream) -> Iterator[Finding]:
    check, name, publishers = sensor.check, topic.name, visit.graph.publishers_of(topic.name)
    if not publishers:
        yield check.fault(f"Nothing publishes {name}.", topic.remedy(f"Start {sensor.driver}."))
    for one in publishers:
        if one.kind != sensor.kind:
            yield check.fault(
                f"{one.node} publishes {name} with type {one.kind}, not {sensor.kind}.",
                topic.remedy(f"Convert it, and set {topic.setting} to the converter's output."),
            )
    if not (senders := [one.node for one in publishers if one.kind == sensor.kind]):
        return
    if len(senders) > 1:
        yield check.fault(
            f"{name} has {len(senders)} publishers, whose readings mix: {listed(senders)}.",
            "Stop all but one, or remap the others to topics of their own.",
        )
    if not (count := len(stream.stamps)):
        yield check.fault(
            f"{name} is silent, although {listed(senders)} offers it.",
            f"See the log of {sensor.driver}, the device's cable and power, and any firewall.",
        )
        return
    if stream.unusable:
        say = check.fault if stream.unusable > count / 2 else check.note
        yield say(
            f"{stream.unusable} of {count} messages on {name} hold {sensor.flaw}.", sensor.remedy
        )
    yield from _check_timing(visit, sensor, f"{name}, from {listed(senders)},", stream)


def _check_timing(visit: Visit, sensor: _Sensor, subject: str, stream: Stream) -> Iterator[Finding]:
    check, timeout = sensor.check, visit.setup.node.sensor_timeout
    waits = np.diff(robot_times(visit.heard, [*stream.arrivals, visit.heard.ended]))
    # Stamps give the truer rate, since a network delivers in bursts.
    periods = np.diff(np.unique(stream.stamps)) if len(set(stream.stamps)) > 1 else waits[:-1]
    period, gap = float(np.median(periods)) if len(periods) else 0.0, float(waits.max())
    faster = f"Raise the rate of {sensor.driver} to {sensor.least_rate:g} Hz or more."
    steadier = "Look for a weak Wi-Fi link, a loose cable or an overloaded computer."
    if period <= 0:
        yield check.fault(f"{subject} came only once.", f"Listen for more --seconds. {faster}")
        return
    comes = f"{subject} comes at {1 / period:.3g} Hz"
    if period * sensor.least_rate > 1.05:
        yield check.fault(f"{comes}, which is too slow to drive by.", faster)
    elif gap > timeout:
        yield check.fault(
            f"{comes}, but with a gap of {gap:.1f} s. One of {timeout:g} s stops the robot.",
            steadier,
        )
    elif gap > max(_UNEVEN * period, timeout / 2):
        yield check.note(f"{comes}, but with a gap of {gap:.1f} s.", steadier)
    else:
        yield check.ok(f"{comes}.")
