"""Chooses the topics to look at."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..settings import NodeSettings
from .findings import Check, Finding, listed
from .graph import GRID, ODOMETRY, SCAN, TWISTS, Endpoint, Graph, topics_of
from .planner_setup import Setup


@dataclass(frozen=True)
class Topic:
    name: str
    setting: str
    relative: str  # as that setting would name it
    others: tuple[str, ...]  # of the same type, in any namespace
    is_guessed: bool

    def guess_notes(self, check: Check) -> list[Finding]:
        message = f"Took {self.name}, by its type, as the usual topic is not there."
        remedy = f"Set {self.setting} to {self.relative}, unless your profile does."
        return [check.note(message, remedy)] if self.is_guessed else []

    def remedy(self, otherwise: str) -> str:
        """For a topic with nobody at its other end."""
        if not self.others:
            return otherwise
        return (
            f"That type is on {listed(self.others)}. Set {self.setting}, or give the robot's"
            " --namespace."
        )


class Topics(NamedTuple):
    scan: Topic
    odom: Topic
    cmd_vel: Topic
    map: str


def choose_topics(graph: Graph, setup: Setup) -> Topics:
    drivers = [one for one in graph.subscribers if one.could_be_driver]
    inputs = [one for one in graph.subscribers if one.node == graph.planner]
    outputs = [one for one in graph.publishers if one.node == graph.planner]
    maps = [topic for topic in topics_of(inputs, [GRID]) if topic.endswith("/map")]
    odom = _choose(graph, setup, "odom_topic", [ODOMETRY], graph.publishers, inputs)
    commands = _choose(graph, setup, "cmd_vel_topic", TWISTS, drivers, outputs)
    # The Stretch's driver keeps its absolute name when it is moved into a namespace.
    outside, bases = f"/{commands.relative}", {one.node for one in graph.publishers_of(odom.name)}
    if not graph.drivers_on(commands.name) and bases & {
        one.node for one in graph.drivers_on(outside)
    }:
        commands = replace(commands, name=outside)
    return Topics(
        _choose(graph, setup, "scan_topic", [SCAN], graph.publishers, inputs),
        odom,
        commands,
        maps[0] if maps else graph.resolve("map"),
    )


def _choose(
    graph: Graph,
    setup: Setup,
    setting: str,
    kinds: Collection[str],
    peers: Collection[Endpoint],
    planners: Collection[Endpoint],
) -> Topic:
    value, usual = getattr(setup.node, setting), getattr(NodeSettings, setting)
    name, offered, is_guessed = graph.resolve(value), topics_of(peers, kinds), False
    if setting not in setup.given:
        # A remapping shows in the graph, and not in the parameters.
        if in_use := topics_of(planners, kinds):
            name = name if name in in_use else in_use[0]
        elif value == usual and not any(one.topic == name for one in peers):
            near = [topic for topic in offered if topic.startswith(f"{graph.namespace}/")]
            likely = [topic for topic in near if topic.endswith(f"/{usual}")] or near
            if is_guessed := len(likely) == 1 and not _is_another_robots(graph, likely[0]):
                name = likely[0]
    others = tuple(topic for topic in offered if topic != name)
    return Topic(name, setting, name.removeprefix(f"{graph.namespace}/"), others, is_guessed)


def _is_another_robots(graph: Graph, topic: str) -> bool:
    """A deeper namespace with a scan and odometry of its own is a robot's, not a driver's."""
    scans = topics_of(graph.publishers, [SCAN])
    homes = [scan.removesuffix("/scan") for scan in scans if scan.endswith("/scan")]
    return any(
        len(home) > len(graph.namespace)
        and topic.startswith(f"{home}/")
        and graph.publishers_of(f"{home}/odom")
        for home in homes
    )
