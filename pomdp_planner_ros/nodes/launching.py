"""What every launch file does: it starts a simulator and the planner from one parameter file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

PACKAGE = "pomdp_planner_ros"


class Argument(NamedTuple):
    """If it is given, it overrides these parameters of the simulator and of the planner."""

    meaning: str
    simulator: str | None = None
    planner: str | None = None
    parse: Callable[[str], Any] = str


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.strip("[]").replace(",", " ").split()]


def shared(name: str, meaning: str, parse: Callable[[str], Any] = str) -> dict[str, Argument]:
    """A setting of both the simulator and the planner's problem."""
    return {name: Argument(meaning, name, f"problem.{name}", parse)}


POLICY = {"policy": Argument("A policy file that `pomdp-planner solve` saved", None, "policy")}
_ALWAYS = {
    "solver": Argument("A solver's name", None, "solver"),
    "speed": Argument("Simulated seconds for a real one", "speed", None, float),
    "seed": Argument("Seed of both nodes", "seed", "seed", int),
}


def simulated_run(
    scenario: str,
    simulator: str,
    arguments: Mapping[str, Argument],
    planner_remaps: Sequence[tuple[str, str]] = (),
) -> LaunchDescription:
    arguments = {**arguments, **_ALWAYS}

    def nodes(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        overrides: dict[str, dict[str, Any]] = {simulator: {}, "planner_node": {}}
        for name, argument in arguments.items():
            for node, parameter in zip(overrides, argument[1:3], strict=True):
                if given[name] and parameter:
                    overrides[node][parameter] = _parsed(name, given[name], argument)
        return [
            Node(
                package=PACKAGE,
                executable=node,
                name=node,
                parameters=[given["params_file"], own],
                remappings=[] if node == simulator else list(planner_remaps),
                output="screen",
            )
            for node, own in overrides.items()
        ]

    defaults = str(Path(get_package_share_directory(PACKAGE), "config", f"{scenario}.yaml"))
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file", default_value=defaults, description="Parameters of both nodes"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=argument.meaning)
                for name, argument in arguments.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )


def _parsed(name: str, text: str, argument: Argument) -> Any:
    try:
        return argument.parse(text)
    except ValueError:
        raise ValueError(f"{name}:={text} cannot be read ({argument.meaning})") from None
