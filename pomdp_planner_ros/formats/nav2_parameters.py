"""A Nav2 parameter file, as the planner node's parameters."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..core.errors import file_error
from .nav2_sections import Reader, Translation, numbers_of, sections_of
from .text_files import user_path

_OWN = "planner_node"
_CONTROLLER, _SMOOTHER, _NAVIGATOR = "controller_server", "velocity_smoother", "bt_navigator"
_COSTMAPS = ("local_costmap", "global_costmap")
_NODES = (_CONTROLLER, _SMOOTHER, _NAVIGATOR, *_COSTMAPS, "amcl", "planner_server")
# As MPPI, DWB and TEB, pure pursuit, and the graceful controller name them.
_SPEED = (
    "vx_max",
    "max_vel_x",
    "max_speed_xy",
    "desired_linear_vel",
    "max_linear_vel",
    "v_linear_max",
)
_REVERSE = ("vx_min", "min_vel_x", "max_vel_x_backwards")
_TURN_RATE = ("wz_max", "max_vel_theta", "max_angular_vel", "v_angular_max")
_ACCELERATION = ("ax_max", "ax_min", "acc_lim_x", "decel_lim_x")
_TURN_ACCELERATION = ("az_max", "acc_lim_theta", "decel_lim_theta", "max_angular_accel")
_USUAL_ACCELERATION = 2.5, 3.2  # Nav2's own, where the file gives one and not the other
_FASTEST, _SHARPEST, _LEAST_TOLERANCE = 2.0, 4.0, 0.1
_NOT_KEPT = {
    "collision_monitor": "its zones; the guard slows and stops the base instead",
    "docking_server": "docking",
    "route_server": "route graphs",
}


def read_nav2_parameters(
    path: Path, namespace: str = "", expand: Callable[[str], str] = lambda text: text
) -> Translation:
    """`expand` resolves a launch file's substitutions. A `planner_node` section comes last."""
    sections = sections_of(path, namespace)
    is_nav2s = any(name in sections for name in _NODES)
    if not is_nav2s and not {_OWN, "**"} & set(sections):
        raise file_error(path, f"it has no section for {_OWN}, nor for any of Nav2's nodes")
    reader = Reader(path, sections, namespace.strip("/"), expand)
    for part in (_body, _limits, _tolerances, _names, _start, _waypoints, _filters):
        part(reader)
    for name in (_OWN,) if is_nav2s else ("**", _OWN):
        reader.take_all_of(name)
    reader.result.left += [
        f"{name}: {what}" for name, what in _NOT_KEPT.items() if name in sections
    ]
    reader.note_the_rest()
    return reader.result


def _body(reader: Reader) -> None:
    for costmap in _COSTMAPS:
        outline = reader.get(costmap, "footprint") or []
        if isinstance(outline, str):
            outline = re.findall(r"[^\s\[\],]+", outline)
        if isinstance(outline, list) and outline:
            corners = numbers_of(reader.path, f"{costmap}'s footprint", outline)
            if len(corners) < 6 or len(corners) % 2:
                cause = f"{costmap}'s footprint must hold x, y for each of 3 or more corners"
                raise file_error(reader.path, cause)
            reader.take("problem.footprint", corners, (costmap, "footprint"))
            return
        if radius := reader.number(costmap, "robot_radius"):
            reader.take("problem.footprint", [radius], (costmap, "robot_radius"))
            return


def _limits(reader: Reader) -> None:
    plugin = reader.first_of(_CONTROLLER, "controller_plugins", "FollowPath")
    model = reader.get(_CONTROLLER, f"{plugin}.motion_model", "")
    if str(model).lower() == "ackermann":
        raise file_error(
            reader.path,
            "its motion_model is Ackermann: only a base that can turn on the spot can be driven",
        )

    def lowest(keys: tuple[str, ...], index: int, *smoothed: str) -> dict[tuple[str, str], float]:
        sources = [((_CONTROLLER, f"{plugin}.{key}"), None) for key in keys]
        asked = [*sources, *(((_SMOOTHER, key), index) for key in smoothed)]
        numbers = {source: reader.number(*source, at) for source, at in asked}
        return {source: abs(number) for source, number in numbers.items() if number is not None}

    for name, found, most in (
        ("problem.max_speed", lowest(_SPEED, 0, "max_velocity"), _FASTEST),
        ("problem.max_turn_rate", lowest(_TURN_RATE, -1, "max_velocity"), _SHARPEST),
    ):
        if least := min(filter(None, found.values()), default=0.0):
            note = f", which allow more than the limit of {most:g}" * (least > most)
            reader.take(name, min(least, most), *found, note=note)
    if found := lowest(_REVERSE, 0, "min_velocity"):
        # A least speed above 0 forbids reversing, except under TEB's name.
        signs = [reader.number(*one) or 0 for one in found if one[1].endswith(_REVERSE[:2])]
        reader.take(
            "problem.max_reverse_speed", min(found.values()) * all(s < 0 for s in signs), *found
        )
    elif "PurePursuit" in str(reader.get(_CONTROLLER, f"{plugin}.plugin")):
        source = _CONTROLLER, f"{plugin}.allow_reversing"
        if not _is_true(reader.get(*source)):
            reader.take("problem.max_reverse_speed", 0.0, source)
    both = [
        lowest(keys, index, "max_accel", "max_decel")
        for keys, index in ((_ACCELERATION, 0), (_TURN_ACCELERATION, -1))
    ]
    if any(both):
        pairs = zip(both, _USUAL_ACCELERATION, strict=True)
        least_of_each = [min(filter(None, one.values()), default=usual) for one, usual in pairs]
        reader.take("problem.acceleration", least_of_each, *both[0], *both[1])


def _tolerances(reader: Reader) -> None:
    usual = reader.first_of(_CONTROLLER, "goal_checker_plugin", "goal_checker")
    checker = reader.first_of(_CONTROLLER, "goal_checker_plugins", usual)
    for name, key in (("goal", "xy_goal_tolerance"), ("yaw", "yaw_goal_tolerance")):
        source = _CONTROLLER, f"{checker}.{key}"
        if (given := reader.number(*source)) is not None:
            note = f", whose {given:g} is tighter than it can vouch for" * (
                given < _LEAST_TOLERANCE
            )
            tolerance = max(given, _LEAST_TOLERANCE)
            reader.take(f"problem.{name}_tolerance", tolerance, source, note=note)
    if "PositionGoalChecker" in str(reader.get(_CONTROLLER, f"{checker}.plugin")):
        reader.take("problem.yaw_tolerance", math.tau, (_CONTROLLER, f"{checker}.plugin"))


def _names(reader: Reader) -> None:
    worlds = (_NAVIGATOR, "global_frame"), ("global_costmap", "global_frame")
    reader.take_text("map_frame", *worlds, ("amcl", "global_frame_id"))
    bases = [(node, "robot_base_frame") for node in (*_COSTMAPS, _NAVIGATOR)]
    reader.take_text("base_frame", *bases, ("amcl", "base_frame_id"))
    if reader.result.values.get("map_frame", "").rpartition("/")[2] == "odom":
        source = next(one for one in (*worlds, ("amcl", "global_frame_id")) if reader.get(*one))
        reader.take("problem.mapless", True, source)
        reader.take("publish_tf", False, source)
    scans = list(dict.fromkeys(_sensors(reader)))
    reader.take_text("scan_topic", *scans, ("amcl", "scan_topic"), is_topic=True)
    odometry = [(node, "odom_topic") for node in (_CONTROLLER, _NAVIGATOR, _SMOOTHER)]
    odometry.sort(key=lambda one: str(reader.get(*one)).lstrip("/") == "odom")  # left as shipped
    reader.take_text("odom_topic", *odometry, is_topic=True)
    reader.take_text("cmd_vel_topic", ("collision_monitor", "cmd_vel_out_topic"), is_topic=True)


def _sensors(reader: Reader) -> Iterator[tuple[str, str]]:
    """The sources that name a LiDAR's topic. Every sensor but the first is noted as left."""
    topics: list[str] = []
    for costmap in _COSTMAPS:
        for key in [
            one for one in reader.sections.get(costmap, {}) if "observation_sources" in one
        ]:
            layer = key.rpartition(".")[0]
            for source in (f"{layer}.{name}" for name in reader.names(costmap, key)):
                topic = str(reader.get(costmap, f"{source}.topic") or "").lstrip("/")
                is_scan = reader.get(costmap, f"{source}.data_type", "LaserScan") == "LaserScan"
                if topic and is_scan and not topics:
                    topics.append(topic)
                    yield costmap, f"{source}.topic"
                elif topic and topic not in topics:
                    line = f"the sensor on {topic}: WHAT ONLY IT SEES IS NOT AVOIDED"
                    reader.result.left += [line] * (line not in reader.result.left)


def _start(reader: Reader) -> None:
    if name := reader.get("map_server", "yaml_filename"):
        beside = user_path(reader.path).parent / str(name)
        if file := next((one for one in (user_path(str(name)), beside) if one.is_file()), None):
            reader.take("problem.map", str(file), ("map_server", "yaml_filename"))
        else:
            reader.result.left.append(f"map_server's yaml_filename: {name} does not exist")
    if _is_true(reader.get("amcl", "set_initial_pose")):
        keys = [("amcl", f"initial_pose.{axis}") for axis in ("x", "y", "yaw")]
        pose = [reader.number(*key) or 0.0 for key in keys]
        reader.take("problem.start", pose, ("amcl", "set_initial_pose"), *keys)


def _waypoints(reader: Reader) -> None:
    node = "waypoint_follower"
    if (stops := reader.get(node, "stop_on_failure")) is not None:
        reader.take("stop_on_missed_waypoint", _is_true(stops), (node, "stop_on_failure"))
    task = reader.first_of(node, "waypoint_task_executor_plugin", "wait_at_waypoint")
    source, is_on = (
        (node, f"{task}.waypoint_pause_duration"),
        reader.get(node, f"{task}.enabled", 1),
    )
    if (milliseconds := reader.number(*source)) is not None:
        reader.take("waypoint_pause", milliseconds / 1000 * _is_true(is_on), source)
    elif "Wait" not in str(plugin := reader.get(node, f"{task}.plugin", "Wait")):
        reader.result.left.append(f"the task at each waypoint, {plugin}")


def _filters(reader: Reader) -> None:
    topics: dict[tuple[str, str], str] = {}
    for costmap in _COSTMAPS:
        for name in (*reader.names(costmap, "filters"), *reader.names(costmap, "plugins")):
            kind, enabled = (reader.get(costmap, f"{name}.{key}") for key in ("plugin", "enabled"))
            if not str(kind).endswith(("KeepoutFilter", "SpeedFilter")):
                continue
            source = costmap, f"{name}.filter_info_topic"
            if str(enabled).lower() != "false" and (topic := reader.get(*source)):
                topics[source] = str(topic)
            is_awaited = "problem.keepout_from_topic" in reader.result.values
            # From Kilted on, `enabled` may be a word that the launch file replaces.
            if "Keepout" in kind and (enabled is None or _is_true(enabled)) and not is_awaited:
                reader.take("problem.keepout_from_topic", True, (costmap, f"{name}.plugin"))
    if topics:
        reader.take("filter_info_topics", " ".join(dict.fromkeys(topics.values())), *topics)
    server = "speed_costmap_filter_info_server"
    if (unit := reader.number(server, "type")) in (1, 2):
        keys = (server, "base"), (server, "multiplier")
        scale = [reader.number(*keys[0]) or 0.0, reader.number(*keys[1]) or 1.0]
        reader.take("problem.speed_mask_scale", scale, *keys)
        reader.take("problem.speed_mask_unit", "percent" if unit == 1 else "m/s", (server, "type"))


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("true", "1")
