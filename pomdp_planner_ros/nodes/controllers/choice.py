"""Which way to the controller the node's settings ask for."""

import importlib.util
from collections.abc import Callable

from rclpy.node import Node

from ...core.errors import setting_error
from ..settings import NodeSettings
from .controller import Controller, TrajectoryTopic


def require_control_msgs(user: str) -> None:
    if importlib.util.find_spec("control_msgs") is None:
        raise setting_error(f"{user} needs control_msgs: install it, or build this package anew")


def make_controller(
    node: Node, settings: NodeSettings, positions: Callable[[], dict[str, float]]
) -> Controller:
    if settings.trajectory_action is None:
        return TrajectoryTopic(node)
    # Imported only now, so that all else runs without control_msgs.
    from .stretch_action import StretchAction
    from .trajectory_action import TrajectoryAction

    if settings.moves_a_stretch:
        return StretchAction(node, settings.trajectory_action, positions)
    return TrajectoryAction(node, settings.trajectory_action)
