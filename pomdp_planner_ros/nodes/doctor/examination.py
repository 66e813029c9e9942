"""One visit to a robot, from discovery to findings."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...geometry.grid import OccupancyGrid
from ...geometry.poses import Pose
from ...tasks.records import Scan
from .clocks import check_clocks
from .commands import check_commands
from .findings import Check, Finding
from .frames import check_frames
from .graph import Graph
from .listening import listen
from .maps import find_map
from .planner_setup import Setup
from .rivals import check_rivals
from .session import Session
from .streams import check_streams
from .tf_tree import TfTree, find_tree
from .topics import choose_topics
from .visit import Visit

ScanJudge = Callable[[Scan, OccupancyGrid, Pose | None, Mapping[str, Any]], Finding]
_PLANNER, _NETWORK = Check("planner"), Check("network")


class Diagnosis(NamedTuple):
    topics: dict[str, str]
    findings: list[Finding]


def examine(
    namespace: str, given: Mapping[str, Any], seconds: float, judge_scan: ScanJudge
) -> Diagnosis:
    with contextlib.ExitStack() as cleanup:
        session = Session(namespace, cleanup)
        graph = session.settled_graph()
        for _ in range(2):  # again if the graph changed, since a latecomer was not heard out
            setup, planner = _read_setup(session, graph, given)
            topics, before = choose_topics(graph, setup), graph
            heard, graph = listen(session, graph, topics, seconds), session.graph()
            if graph == before:
                break
    visit = Visit(graph, setup, topics, heard)
    tree = find_tree(visit)
    names = {"scan": topics.scan.name, "odom": topics.odom.name, "cmd_vel": topics.cmd_vel.name}
    names |= {"map": topics.map, "tf": tree.topic}
    if not graph.publishers and not graph.subscribers:
        return Diagnosis(names, [_nobody_there()])
    return Diagnosis(names, [planner, *_findings(visit, tree, judge_scan)])


def _nobody_there() -> Finding:
    return _NETWORK.fault(
        f"No node is to be seen in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}.",
        "Start the robot's drivers. See that ROS_DOMAIN_ID and RMW_IMPLEMENTATION are the robot's,"
        " and that neither ROS_AUTOMATIC_DISCOVERY_RANGE nor a firewall hides it.",
    )


def _read_setup(session: Session, graph: Graph, given: Mapping[str, Any]) -> tuple[Setup, Finding]:
    name = graph.planner
    if not graph.has_planner:
        message = f"{name} is not running, so its defaults hold where you have set nothing."
        return Setup(given), _PLANNER.ok(message)
    if (running := session.parameters_of(name)) is None:
        message = f"{name} does not answer, so its parameters are not known."
        return Setup(given), _PLANNER.fault(message, "If it is still compiling, try again soon.")
    try:
        return Setup(given, running), _PLANNER.ok(f"{name} is running, and its parameters hold.")
    except InputError as error:
        message = f"{name} has a bad parameter: {error.message.rstrip('?')}."
        return Setup(given), _PLANNER.fault(message, "Mend it, and start the node again.")


def _findings(visit: Visit, tree: TfTree, judge_scan: ScanJudge) -> Iterator[Finding]:
    yield from check_streams(visit)
    yield from check_commands(visit)
    yield from check_frames(visit, tree)
    yield from check_clocks(visit)
    grid, found = find_map(visit, tree)
    yield from found
    if grid is not None and (last := visit.heard.scan.last) and (mount := tree.mount) is not None:
        geometry = (last.angle_min, last.angle_increment, last.range_min, last.range_max)
        scan, pose = Scan(np.array(last.ranges, dtype=float), *geometry, mount), None
        if (placed := tree.base_on_map) is not None:
            pose = (placed[0, 3], placed[1, 3], math.atan2(placed[1, 0], placed[0, 0]))
        yield judge_scan(scan, grid, pose, visit.setup.problem)
    yield from check_rivals(visit, tree)
