"""What every launch file does: it starts the planner, perhaps with a simulator and RViz."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
)
from launch.frontend.parse_substitution import parse_substitution
from launch.utilities import perform_substitutions
from launch_ros.actions import Node, PushRosNamespace, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

from ..core.errors import PlannerError
from ..formats.nav2_sections import sections_of
from ..formats.parameter_files import read_parameters
from .arm_wiring import arm_wiring
from .bringup import ARGUMENTS, bringup, is_on
from .launcher import LAUNCHER_VARIABLE

PACKAGE, PLANNER = "pomdp_planner_ros", "planner_node"


class Argument(NamedTuple):
    """If it is given, it overrides these parameters of the simulator and of the planner."""

    meaning: str
    simulator: str | None = None
    planner: str | None = None
    parse: Callable[[str], Any] = str
    default: str = ""
    # A parameter of the simulator that follows from it, unless another argument gives that.
    implies: tuple[str, Callable[[str], Any]] | None = None


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.strip("[]").replace(",", " ").split()]


def shared(name: str, meaning: str, parse: Callable[[str], Any] = str) -> dict[str, Argument]:
    """A setting of both the simulator and the planner's problem."""
    return {name: Argument(meaning, name, f"problem.{name}", parse)}


def truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(text)
    return text.lower() == "true"


POLICY = {"policy": Argument("A policy file that `pomdp-planner solve` saved", None, "policy")}
SEA = {
    **shared("chart", "A built-in chart: training, tunnel, coast or strait"),
    **shared("map", "Obstacles: a Nav2 map's YAML file"),
    **shared("lanes", "Shipping lanes: a Nav2 mask's YAML file"),
    **shared("waypoint_file", "A mission: .plan, .waypoints, GPX, KML, KMZ or CSV"),
    **shared("datum", "The map frame's origin, as 'latitude longitude'", numbers),
}
_BASES, _VEHICLES, _ARMS = "robots", "vehicles", "arms"  # folders of profiles
_ARM_SCENARIOS = {"insertion": "insertion", "sphere-search-robot": "arm"}  # whose solvers suit
_SIM_TIME = {"use_sim_time": Argument("true to follow /clock", None, "use_sim_time", truth)}
_ALWAYS = {
    "solver": Argument("A solver's name", None, "solver"),
    "seed": Argument("Seed of the nodes", "seed", "seed", int),
    "params_file": Argument("Parameters that override those of the scenario or the profile"),
    "namespace": Argument("Of the nodes, and of their transforms"),
    "rviz": Argument("true to start RViz"),
}
_SPEED = {"speed": Argument("Simulated seconds for a real one", "speed", None, float)}
_OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]  # as Nav2 has it in a namespace


def config_file(name: str) -> Path:
    return Path(get_package_share_directory(PACKAGE), "config", name)


def simulated_run(
    scenario: str,
    simulator: str,
    arguments: Mapping[str, Argument],
    planner_remaps: Sequence[tuple[str, str]] = (),
) -> LaunchDescription:
    arguments = {**arguments, **_SPEED, **_ALWAYS}

    def nodes(context: LaunchContext) -> list[Node]:
        given, defaults = context.launch_configurations, [config_file(f"{scenario}.yaml")]
        implied = {
            argument.implies[0]: argument.implies[1](given[name])
            for name, argument in arguments.items()
            if argument.implies and given[name]
        }
        return [
            _node(simulator, given, defaults, implied | _overrides(arguments, given, "simulator")),
            _node(
                PLANNER, given, defaults, _overrides(arguments, given, "planner"), planner_remaps
            ),
            *_rviz(scenario, given, True),
        ]

    return _description(arguments, nodes)


def robot_run(profile: str | None = None, map_file: str = "") -> LaunchDescription:
    """The planner alone. Without a `profile`, an argument names it."""
    arguments = {
        **({} if profile else {"profile": Argument(f"One of {', '.join(_profiles())}")}),
        "map": Argument("A Nav2 map's YAML file", None, "problem.map", default=map_file),
        "keepout": Argument("A Nav2 keep-out mask's YAML file", None, "problem.keepout"),
        "start": Argument("The start, as 'x y yaw'", None, "problem.start", numbers),
        "mapless": Argument("true to drive with no map", None, "problem.mapless", truth),
        "goal_heading": Argument("true to end with a goal's heading", None, "goal_heading", truth),
        **_SIM_TIME,
        "publish_tf": Argument("false to follow AMCL or SLAM", None, "publish_tf", truth),
        **_ALWAYS,
    }

    def nodes(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        own = _overrides(arguments, given, "planner")
        planner = _node(PLANNER, given, [_profile_file(profile or given["profile"])], own)
        return [planner, *_rviz("navigate", given, bool(own.get("use_sim_time", profile)))]

    return _description(arguments, nodes)


def vehicle_run() -> LaunchDescription:
    """The planner alone, for an AUV."""
    arguments = {
        "profile": Argument(f"One of {', '.join(_profiles(_VEHICLES))}", default="generic"),
        **SEA,
        **_SIM_TIME,
        **_ALWAYS,
    }

    def nodes(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        own = _overrides(arguments, given, "planner")
        planner = _node(PLANNER, given, [_profile_file(given["profile"], _VEHICLES)], own)
        return [planner, *_rviz("auv", given, own.get("use_sim_time", False))]

    return _description(arguments, nodes)


def arm_run() -> LaunchDescription:
    """The planner alone, joined to an arm's controller and its force sensor."""
    arguments = {
        "task": Argument("insertion, sphere-search-robot, module:name or file.py:name"),
        "profile": Argument(f"One of {', '.join(_profiles(_ARMS))}", default="ros2_control"),
        "controller": Argument("The name of the arm's trajectory controller"),
        "interface": Argument("Of the controller: action or topic", default="action"),
        "force_sensor": Argument("The name of the broadcaster that publishes NAME/wrench"),
        "joint_states": Argument("The topic of joint states", None, "joint_states_topic"),
        "urdf": Argument("A URDF file; unset, robot_description is read", None, "problem.urdf"),
        "srdf": Argument("An SRDF file", None, "problem.srdf"),
        "tip_link": Argument("The link at the end of the arm", None, "problem.tip_link"),
        "scene": Argument("A scene file, for sphere-search-robot", None, "problem.scene"),
        **POLICY,
        **_SIM_TIME,
        **_ALWAYS,
    }

    def nodes(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        scenario = _ARM_SCENARIOS.get(given["task"])
        files = [config_file(f"{scenario}.yaml")] if scenario else []
        files.append(_profile_file(given["profile"], _ARMS))
        joined, remaps = arm_wiring(given)
        own = _overrides(arguments, given, "planner") | joined
        planner = _node(PLANNER, given, files, own, remaps)
        return [planner, *_rviz(scenario or "arm", given, bool(own.get("use_sim_time")))]

    return _description(arguments, nodes)


def nav2_run() -> LaunchDescription:
    """The planner in the place of all that Nav2's bringup starts."""

    def nodes(context: LaunchContext) -> list[Any]:
        def expand(text: str) -> str:
            is_plain = "$(" not in text
            return text if is_plain else perform_substitutions(context, parse_substitution(text))

        given = context.launch_configurations
        try:
            namespace, values, notes = bringup(given, _profile_file(given["profile"]), expand)
            respawns, is_slam = is_on(given, "use_respawn"), is_on(given, "slam")
            viewer = {"namespace": namespace, "rviz": str(is_on(given, "rviz"))}
        except PlannerError as error:
            raise ValueError(error.message) from None
        planner = Node(
            **_our(PLANNER, namespace),
            parameters=[{key: _exact(value) for key, value in values.items()}],
            arguments=["--ros-args", "--log-level", given["log_level"]],
            respawn=respawns,
            respawn_delay=2.0,
        )
        slam = _slam(namespace, values["use_sim_time"], given["params_file"]) if is_slam else []
        logs = [LogInfo(msg=note) for note in notes]
        return [*logs, planner, *slam, *_rviz("navigate", viewer, values["use_sim_time"])]

    arguments = {name: Argument(text, default=usual) for name, (usual, text) in ARGUMENTS.items()}
    return _description(arguments, nodes)


def _exact(value: Any) -> Any:
    """launch_ros would read a text as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def _slam(namespace: str, is_simulated: bool, params_file: str) -> list[Any]:
    try:
        folder = get_package_share_directory("slam_toolbox")
    except PackageNotFoundError:
        return [LogInfo(msg="slam_toolbox is not installed: start your own SLAM beside this")]
    arguments = {"use_sim_time": str(is_simulated).lower()}
    if params_file and "slam_toolbox" in sections_of(Path(params_file)):
        arguments["slam_params_file"] = params_file
    include = IncludeLaunchDescription(
        f"{folder}/launch/online_sync_launch.py", launch_arguments=arguments.items()
    )
    remaps = [SetRemap(*pair) for pair in (*_OWN_TF, ("/scan", "scan"), ("/map", "map"))]
    return [GroupAction([*([PushRosNamespace(namespace)] if namespace else []), *remaps, include])]


def _profile_file(name: str, folder: str = _BASES) -> Path:
    if name not in (known := _profiles(folder)):
        raise ValueError(f"profile:= must be one of {', '.join(known)}, not '{name}'")
    return config_file(f"{folder}/{name}.yaml")


def _profiles(folder: str = _BASES) -> list[str]:
    return sorted(path.stem for path in config_file(folder).glob("*.yaml"))


def _description(
    arguments: Mapping[str, Argument], nodes: Callable[[LaunchContext], list[Node]]
) -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=argument.default, description=argument.meaning)
        for name, argument in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def _overrides(
    arguments: Mapping[str, Argument], given: Mapping[str, str], node: str
) -> dict[str, Any]:
    return {
        getattr(argument, node): _parsed(name, given[name], argument.parse, argument.meaning)
        for name, argument in arguments.items()
        if given[name] and getattr(argument, node)
    }


def _node(
    name: str,
    given: Mapping[str, str],
    defaults: Sequence[Path],
    overrides: Mapping[str, Any],
    remaps: Sequence[tuple[str, str]] = (),
) -> Node:
    files = [
        *defaults,
        *([Path(given["params_file"]).expanduser()] if given["params_file"] else []),
    ]
    if not files[-1].is_file():  # launch_ros would only warn, and go on with the defaults
        raise ValueError(f"params_file:={files[-1]} is not a file")
    # The planner is not remapped, so that it can still turn to /tf if the robot is there.
    own_tf = [] if name == PLANNER else _OWN_TF
    is_tf_open = name == PLANNER and not any(map(_sets_tf_topic, files))
    return Node(
        **_our(name, given["namespace"]),
        # ROS ranks sections by where each first appears, so ours must not come before the files.
        parameters=[*map(str, files), {**({"tf_topic": "tf"} if is_tf_open else {}), **overrides}],
        remappings=[*remaps, *own_tf],
    )


def _sets_tf_topic(file: Path) -> bool:
    try:
        return "tf_topic" in read_parameters(file)
    except PlannerError:  # it is for other nodes, or the planner will say what is wrong with it
        return False


def _our(name: str, namespace: str) -> dict[str, Any]:
    launcher = {LAUNCHER_VARIABLE: str(os.getpid())}
    names = {"package": PACKAGE, "executable": name, "name": name, "namespace": namespace}
    return names | {"output": "screen", "additional_env": launcher}


def _rviz(scenario: str, given: Mapping[str, str], is_simulated: bool) -> list[Node]:
    if not _parsed("rviz", given["rviz"] or "false", truth, _ALWAYS["rviz"].meaning):
        return []
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"],
        arguments=["-d", str(config_file(f"rviz/{scenario}.rviz"))],
        parameters=[{"use_sim_time": is_simulated}],
        remappings=_OWN_TF,
    )
    return [viewer]


def _parsed(name: str, text: str, parse: Callable[[str], Any], meaning: str) -> Any:
    try:
        return parse(text)
    except ValueError:
        raise ValueError(f"{name}:={text} cannot be read ({meaning})") from None
