"""Checks for other nodes that drive the base, place it on the map, or take its goals."""

from collections.abc import Iterator

from .findings import Check, Finding, listed
from .graph import Endpoint
from .tf_tree import TfTree
from .visit import Visit

_CHECK = Check("rivals")
_NAV2_DRIVERS = ("controller_server", "velocity_smoother", "collision_monitor")
_NAV2_ON_REQUEST = ("behavior_server", "docking_server")
_RESTLESS_TELEOP = "teleop_keyboard"  # the TurtleBot3's, which sends even with no key pressed
_LOCALISERS = ("amcl", "slam", "cartographer", "rtabmap", "ekf", "ukf", "localiz")
_SURE_LINKS = 3  # since the planner's first pose and first transform need not arrive together


def check_rivals(visit: Visit, tree: TfTree) -> Iterator[Finding]:
    found = [*_check_commanders(visit), *_check_servers(visit), *_check_localisers(visit, tree)]
    yield from found or [_CHECK.ok("No other node drives the base, localises it or takes goals.")]


def _check_commanders(visit: Visit) -> Iterator[Finding]:
    topic = visit.topics.cmd_vel.name
    rivals = {one.node: one for one in visit.graph.publishers_of(topic) if not one.is_ours}
    yield from map(_judge_commander, rivals.values())
    if rivals and visit.heard.twists:
        yield _CHECK.fault(
            f"Twists are being sent on {topic} now, by {' or '.join(rivals)}.",
            "Stop their sender before the planner drives, or put a twist_mux before the base.",
        )


def _judge_commander(rival: Endpoint) -> Finding:
    sends = f"{rival.node} publishes {rival.topic}"
    if rival.name in _NAV2_DRIVERS:
        remedy = "Do not start Nav2's navigation nodes."
        if rival.name != "controller_server":
            remedy += " To keep this one, set cmd_vel_topic to its input."
        return _CHECK.fault(f"{sends}, and its twists would mix with the planner's.", remedy)
    if rival.name == _RESTLESS_TELEOP:
        return _CHECK.fault(
            f"{sends}, even with no key pressed.", "Close it before sending a goal."
        )
    if rival.name in _NAV2_ON_REQUEST:
        return _CHECK.note(f"{sends}. That is harmless while it is given no goal.")
    if "teleop" in rival.name or "joy" in rival.name:
        return _CHECK.note(f"{sends}. That is harmless while nobody steers with it.")
    return _CHECK.note(
        f"{sends}. That is harmless only if it keeps quiet while the planner drives.",
        "If it is a multiplexer, set cmd_vel_topic to one of its inputs.",
    )


def _check_servers(visit: Visit) -> Iterator[Finding]:
    graph, action = visit.graph, visit.graph.resolve("navigate_to_pose")
    if (count := graph.nodes.count(graph.planner)) > 1:
        message = f"{count} nodes are named {graph.planner}."
        yield _CHECK.fault(message, "Stop all but one, or give each robot a namespace.")
    servers = graph.publishers_of(f"{action}/_action/status")
    names, remedy = [one.node for one in servers], "Do not start Nav2's navigation nodes."
    if len(servers) > 1:
        message = f"{action} has {len(servers)} servers, and each takes every goal"
        yield _CHECK.fault(f"{message}: {listed(names)}.", remedy)
    elif servers and not servers[0].is_ours:
        yield _CHECK.note(f"{names[0]} serves {action}, as the planner does.", remedy)


def _check_localisers(visit: Visit, tree: TfTree) -> Iterator[Finding]:
    if not tree.odom:
        return
    graph, publishes_tf = visit.graph, visit.setup.node.publish_tf
    moving, is_fixed = len(tree.links.moving.get(tree.odom, ())), tree.odom in tree.links.fixed
    link = f"'{tree.parents.get(tree.odom, tree.maps[0])}' to '{tree.odom}'"
    suspects = _suspects(visit, tree, is_fixed)
    remedy = "Stop the other sender. To follow it instead, set publish_tf to false."
    may_be_ours = graph.has_planner and (visit.heard.planner_has_pose or moving < _SURE_LINKS)
    if tree.has_several_senders(tree.odom):
        message = f"{link} has more than one sender, so the robot jumps about.{suspects}"
        yield _CHECK.fault(message, remedy if publishes_tf else "Stop all but one of them.")
    elif publishes_tf and (is_fixed or (moving and not may_be_ours)):
        yield _CHECK.fault(
            f"Another node sends {link}, while publish_tf is true.{suspects}", remedy
        )
    elif not publishes_tf and not moving and not is_fixed:
        yield _CHECK.fault(
            f"Nothing sends {link}, and publish_tf is false.",
            "Start a localiser and give it an initial pose, or set publish_tf to true.",
        )
    elif publishes_tf:
        for one in graph.publishers_of(graph.resolve("amcl_pose")):
            if not one.is_ours:
                message = f"{one.node} is running, and by default sends {link} once it has a pose."
                yield _CHECK.note(message, remedy)


def _suspects(visit: Visit, tree: TfTree, is_fixed: bool) -> str:
    fixers = visit.graph.publishers_of(f"{tree.topic}_static") if is_fixed else []
    names = [one.node for one in fixers if "static" in one.name] + [
        one.node
        for one in visit.graph.publishers_of(tree.topic)
        if any(word in one.name for word in _LOCALISERS)
    ]
    return f" Look first at {listed(names)}." if names else ""
