"""Checks who listens to the command topic."""

from collections.abc import Iterator

from .findings import Check, Finding, listed
from .graph import STAMPED_TWIST, TWIST, TWISTS, Endpoint
from .visit import Visit

_CHECK = Check("cmd_vel")


def check_commands(visit: Visit) -> Iterator[Finding]:
    topic = visit.topics.cmd_vel
    yield from topic.guess_notes(_CHECK)
    if not (listeners := visit.graph.drivers_on(topic.name)):
        remedy = topic.remedy("Start the base's driver.")
        yield _CHECK.fault(f"No driver listens to {topic.name}.", remedy)
    elif not (drivers := [one for one in listeners if one.kind in TWISTS]):
        yield _CHECK.fault(
            f"{_described(listeners)}, which is neither Twist nor TwistStamped.",
            topic.remedy("Set cmd_vel_topic to a topic on which the base takes twists."),
        )
    else:
        yield _judge_types(drivers, visit.setup.is_stamped)
    for one in listeners:
        if one.is_latched:
            yield _CHECK.fault(
                f"{one.node} asks for latched commands on {topic.name}, so its QoS will not match.",
                "Set the durability of its subscription to volatile.",
            )


def _judge_types(drivers: list[Endpoint], is_stamped: bool | None) -> Finding:
    kinds = {one.kind for one in drivers}
    if is_stamped is not None and (STAMPED_TWIST if is_stamped else TWIST) not in kinds:
        return _CHECK.fault(
            f"{_described(drivers)}, but stamped_cmd_vel is {str(is_stamped).lower()}.",
            f"Set stamped_cmd_vel to {str(not is_stamped).lower()}.",
        )
    if len(kinds) > 1:
        say = _CHECK.fault if is_stamped is None else _CHECK.note
        return say(
            f"{_described(drivers)}. Only one type can be sent.",
            "Have stamped_cmd_vel say which the base's driver takes.",
        )
    return _CHECK.ok(f"{_described(drivers)}.")


def _described(listeners: list[Endpoint]) -> str:
    each = (f"{one.node} with type {one.kind.rpartition('/')[2]}" for one in listeners)
    return f"{listeners[0].topic} is heard by {listed(each)}"
