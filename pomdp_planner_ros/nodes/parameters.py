"""ROS parameters, derived from settings records."""

import array
from collections.abc import Callable, Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..core.settings import Settings, describe_settings
from ..formats.parameter_files import NESTED_SOLVER, ROS_OWN, plain_name

# With these, a misspelt parameter reaches the node and can be reported.
NODE_OPTIONS = {
    "allow_undeclared_parameters": True,
    "automatically_declare_parameters_from_overrides": True,
}


def loosen_overrides(node: Node) -> None:
    """Let a parameter from the command line or a file be unset, or mended with another type."""
    for name in parameter_values(node):
        node.set_descriptor(name, ParameterDescriptor(dynamic_typing=True))


def declare_settings(
    node: Node, settings_type: type[Settings], prefix: str = "", with_defaults: bool = True
) -> None:
    """Types are left to the settings record to check, so 1 does for 1.0.

    An unset parameter stays undeclared, since `ros2 param dump` would write it as a value.
    """
    for name, _, default, rule in describe_settings(settings_type):
        descriptor = ParameterDescriptor(
            description=rule.meaning + (f" ({rule.unit})" if rule.unit else ""),
            additional_constraints=rule.range_text(),
            dynamic_typing=True,
        )
        if node.has_parameter(prefix + name):
            node.set_descriptor(prefix + name, descriptor)
        elif with_defaults and default is not None:
            value = list(default) if isinstance(default, tuple) else default
            node.declare_parameter(prefix + name, value, descriptor)


def nest_the_solvers_name(node: Node) -> None:
    """`ros2 param dump` cannot write both `solver` and `solver.KEY`.

    Beside such a key, `solver` is listed as `solver.plugin`, which stands for it everywhere.
    """

    def translating(serve: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def translated(request: Any, response: Any) -> Any:
            for parameter in getattr(request, "parameters", ()):
                parameter.name = plain_name(parameter.name)
            if hasattr(request, "names"):
                request.names = list(map(plain_name, request.names))
            response = serve(request, response)
            names = response.result.names if hasattr(request, "prefixes") else []
            if "solver" in names and any(name.startswith("solver.") for name in names):
                names[names.index("solver")] = NESTED_SOLVER
            return response

        return translated

    for service in node.services:
        if "parameter" in service.srv_name.rpartition("/")[2]:
            service.callback = translating(service.callback)


def parameter_values(node: Node, changes: Iterable[Parameter] = ()) -> dict[str, Any]:
    """The parameters that are set, as they would be after `changes`."""
    values = {name: found.value for name, found in node.get_parameters_by_prefix("").items()}
    values |= {change.name: change.value for change in changes}
    return {
        name: list(value) if isinstance(value, array.array) else value
        for name, value in values.items()
        if value is not None and not name.startswith(ROS_OWN)
    }
