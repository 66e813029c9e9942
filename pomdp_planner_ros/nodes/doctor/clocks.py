"""Checks /clock, and the sensors' stamps against the clock that the robot goes by."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Floats
from .findings import Check, Finding, listed
from .heard import Heard, Stream
from .visit import Visit

_CHECK = Check("clocks")
_OTHER_CLOCK = 3600.0  # s of difference that no drift or delay explains
_AHEAD = 0.5  # s; a simulator's /clock may tick far more coarsely than its stamps
_DISORDER = 0.1  # share of the messages
_SYNCHRONISE = "Keep the machines' clocks in step, as with chrony"
_ONE_CLOCK = "Have each driver stamp by the ROS clock, all with the same use_sim_time."


def robot_times(heard: Heard, moments: Sequence[float]) -> Floats:
    """What the robot's clock showed at these moments of this machine's."""
    return _on_clock_topic(heard, moments) if _is_simulated(heard) else np.array(moments)


def _on_clock_topic(heard: Heard, moments: Sequence[float]) -> Floats:
    return np.interp(moments, heard.clock.arrivals, heard.clock.stamps)


def _is_simulated(heard: Heard) -> bool:
    """A /clock may be that of someone else's simulator, in the same domain."""
    streams = [one for one in (heard.scan, heard.odom) if any(one.stamps)]
    return bool(heard.clock.stamps) and (
        not streams
        or any(
            abs(_age(one, _on_clock_topic(heard, one.arrivals)))
            < abs(_age(one, np.array(one.arrivals))) + _AHEAD
            for one in streams
        )
    )


def _age(stream: Stream, arrivals: Floats) -> float:
    return float(np.median(arrivals - stream.stamps))


def check_clocks(visit: Visit) -> Iterator[Finding]:
    yield from _check_clock_topic(visit)
    heard, timeout, ages = visit.heard, visit.setup.node.sensor_timeout, {}
    for topic, stream in (
        (visit.topics.scan.name, heard.scan),
        (visit.topics.odom.name, heard.odom),
    ):
        if any(stream.stamps):
            ages[topic] = _age(stream, robot_times(heard, stream.arrivals))
            yield _judge_stamps(visit, topic, stream, ages[topic])
        elif stream.stamps:
            yield _CHECK.fault(f"The messages on {topic} have no stamps.", _ONE_CLOCK)
    if len(ages) == 2 and (apart := np.ptp(list(ages.values()))) > max(timeout, _AHEAD):
        yield _CHECK.fault(
            f"{listed(ages)} are stamped by different clocks, {apart:,.1f} s apart, so a scan"
            " cannot be matched to the place where it was taken.",
            _ONE_CLOCK if apart > _OTHER_CLOCK else f"{_SYNCHRONISE}.",
        )


def _check_clock_topic(visit: Visit) -> Iterator[Finding]:
    senders, ticks = visit.graph.publishers_of("/clock"), visit.heard.clock.stamps
    is_used = visit.setup.uses_sim_time
    turn_on, turn_off = (f"Start the planner with use_sim_time:={to}." for to in ("true", "false"))
    if not senders:
        if is_used:
            yield _CHECK.fault("use_sim_time is on, but nothing publishes /clock.", turn_off)
    elif len(senders) > 1:
        yield _CHECK.fault(
            f"/clock has {len(senders)} publishers: {listed(one.node for one in senders)}.",
            "Stop all simulators and bag players but one, or give each its own ROS_DOMAIN_ID.",
        )
    elif len(set(ticks)) < 2:
        if is_used or not visit.heard.odom.stamps:
            yield _CHECK.fault("/clock stands still.", "Let the simulator or the bag run.")
    elif not _is_simulated(visit.heard):
        message = f"{senders[0].node} publishes /clock, but the sensors do not go by it."
        yield _CHECK.fault(message, turn_off) if is_used else _CHECK.note(message)
    elif is_used is None:
        yield _CHECK.note("The robot goes by /clock.", turn_on)
    elif is_used:
        yield _CHECK.ok("The robot goes by /clock, and use_sim_time is on.")
    else:
        yield _CHECK.fault("The robot goes by /clock, but use_sim_time is off.", turn_on)


def _judge_stamps(visit: Visit, topic: str, stream: Stream, age: float) -> Finding:
    clock = "/clock" if _is_simulated(visit.heard) else "this machine's clock"
    stamps, timeout = f"The stamps of {topic}", visit.setup.node.sensor_timeout
    if abs(age) > _OTHER_CLOCK:
        way = f"{abs(age) / 3600:,.1f} hours {'behind' if age > 0 else 'ahead of'} {clock}"
        remedy = f"Set the robot's date, or bridge its simulator's /clock. {_ONE_CLOCK}"
        return _CHECK.fault(f"{stamps} are by another clock, {way}.", remedy)
    if age > timeout:
        return _CHECK.fault(
            f"{stamps} are {age:.1f} s old by {clock}. Over {timeout:g} s counts as silence.",
            f"{_SYNCHRONISE}, and see whether the network holds messages up.",
        )
    if age < -_AHEAD:
        message = f"{stamps} are {-age:.1f} s in the future by {clock}."
        return _CHECK.fault(message, f"{_SYNCHRONISE}.")
    disordered = np.count_nonzero(np.diff(stream.stamps) <= 0)
    is_alone = len(visit.graph.publishers_of(topic)) == 1
    if is_alone and disordered > max(_DISORDER * len(stream.stamps), 1):
        return _CHECK.fault(
            f"{stamps} repeat or go back, in {disordered} of {len(stream.stamps)} messages.",
            "Have its driver stamp each reading with the time at which it was taken.",
        )
    return _CHECK.ok(f"{stamps} agree with {clock}, to {abs(age):.2f} s.")
