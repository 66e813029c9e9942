"""From the arguments of Nav2's bringup to the planner's parameters. It needs no `launch`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import file_error, setting_error
from ..formats.nav2_parameters import read_nav2_parameters
from ..formats.parameter_files import read_parameters
from ..formats.text_files import user_path

_IGNORED = "Taken and ignored, so that a Nav2 command line works as it is"
# The default and the meaning of each.
ARGUMENTS = {
    "map": ("", "A map's YAML file; unset, that of params_file or else the map topic"),
    "params_file": ("", "A Nav2 parameter file; a planner_node section in it has the last word"),
    "profile": ("generic", "The robot's profile, which gives what params_file does not"),
    "namespace": ("", "Of the node, and of its transforms"),
    "use_namespace": ("true", "false to leave the namespace out"),
    "use_sim_time": ("false", "true to follow /clock"),
    "autostart": ("true", "false to wait until a client starts it"),
    "slam": ("false", "true to start slam_toolbox, and follow its map and its transform"),
    "use_localization": ("true", "false to follow a localiser that is running, such as AMCL"),
    "keepout_mask": ("", "A keep-out mask's YAML file"),
    "speed_mask": ("", "A speed mask's YAML file"),
    "use_keepout_zones": ("true", "false to leave keepout_mask out"),
    "use_speed_zones": ("true", "false to leave speed_mask out"),
    "use_respawn": ("false", "true to start the node again if it ends"),
    "log_level": ("info", "Of the node"),
    "rviz": ("false", "true to start RViz"),
    "use_composition": ("", _IGNORED),
    "graph": ("", _IGNORED),
}
_AS_NAV2 = {"goal_heading": True, "problem.graded_keepout": True, "tf_topic": "tf"}
_LIMITS = ("problem.max_speed", "problem.max_turn_rate", "problem.acceleration")


class Bringup(NamedTuple):
    namespace: str
    parameters: dict[str, Any]
    notes: list[str]  # for the log


def is_on(given: Mapping[str, str], name: str) -> bool:
    word = (given.get(name) or ARGUMENTS[name][0]).lower()
    if word not in ("true", "1", "false", "0"):
        raise setting_error(f"{name}:= must be true or false, not '{given[name]}'")
    return word in ("true", "1")


def bringup(
    given: Mapping[str, str], profile: Path, expand: Callable[[str], str] = lambda text: text
) -> Bringup:
    namespace = given.get("namespace", "") if is_on(given, "use_namespace") else ""
    robot, notes = read_parameters(profile), []
    values = robot | _AS_NAV2
    if name := given.get("params_file"):
        file = read_nav2_parameters(Path(name), namespace, expand)
        values, notes = values | file.values, file.lines(Path(name))
        if profile.stem != "generic":
            kept = _kept_of(robot, file.values, file.own)
            values |= kept
            notes += [f"{profile.stem}: kept its {key} = {value}" for key, value in kept.items()]
    values |= {flag: is_on(given, flag) for flag in ("use_sim_time", "autostart")}
    files: dict[str, Any] = {
        "problem.map": given.get("map"),
        "problem.keepout": is_on(given, "use_keepout_zones") and given.get("keepout_mask"),
        "problem.speed_mask": is_on(given, "use_speed_zones") and given.get("speed_mask"),
    }
    if is_on(given, "slam"):
        values.pop("problem.map", None)
        files["problem.map"], values["problem.allow_unknown"] = None, True
    if is_on(given, "slam") or not is_on(given, "use_localization"):
        values["publish_tf"] = False
        values.pop("problem.start", None)
    if not is_on(given, "use_keepout_zones"):
        values["problem.keepout_from_topic"] = False
    for key, name in files.items():
        if name:
            if not (path := user_path(name)).is_file():
                raise file_error(path, "it does not exist")
            values[key] = str(path)
    return Bringup(namespace, values | {"problem.map_from_topic": True}, notes)


def _kept_of(robot: dict[str, Any], file: dict[str, Any], own: set[str]) -> dict[str, Any]:
    """A profile knows its driver's topic and what its base can do. Nav2's files often do not."""
    kept = {"cmd_vel_topic": robot["cmd_vel_topic"]} if "cmd_vel_topic" in robot else {}
    for key in set(_LIMITS) & set(robot) & set(file):
        is_pair = isinstance(robot[key], list)
        if key not in own:
            kept[key] = (
                list(map(min, robot[key], file[key])) if is_pair else min(robot[key], file[key])
            )
    return {
        key: value
        for key, value in kept.items()
        if key not in own and file.get(key, value) != value
    }
