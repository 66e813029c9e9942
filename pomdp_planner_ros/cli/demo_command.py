"""pomdp-planner demo"""

import importlib
import sys
from argparse import Namespace
from functools import partial
from typing import Any

from ..core.errors import ErrorCode
from ..formats.text_files import check_writable
from ..nodes.demo.demo import Demo
from ..nodes.local_network import missing_for_ros
from .arguments import SCENARIOS
from .progress import bar, compile_notice
from .report import Report, aligned

_COUNTS = ("collisions", "localizations", "recoveries", "unloaded")
_PROGRESS = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def run(options: Namespace) -> Report:
    options.speed = options.speed or SCENARIOS[options.scenario].speed
    with compile_notice():
        module = importlib.import_module(f".demos.{options.scenario}", __package__)
        demo: Demo = module.SCENARIO(options)
    picture, animation = options.out / "run.png", options.out / "run.gif"
    check_writable(picture)
    check_writable(animation)
    over_ros = _can_use_ros(options)
    with bar(total=1.0, desc="running", bar_format=_PROGRESS) as progress:
        result = (demo.run_over_ros if over_ros else demo.run_in_process)(
            lambda share: progress.update(max(share - progress.n, 0.0))
        )
    data: dict[str, Any] = demo.outcome(result) | {
        "ros": over_ros,
        "result": result.code.name,
        "message": result.message,
        "decisions": result.decisions,
        "simulations": result.simulations,
        "solver": demo.experiment.solver,
        "picture": str(picture),
        "animation": str(animation),
    }
    shortfall = demo.shortfall(data["goal_error"])
    title = f"{demo.experiment.solver}: {verdict(data)}, {shortfall}"
    drawing = demo.drawing(title)
    drawing.save_picture(picture)
    drawing.save_animation(animation, partial(bar, desc="drawing", bar_format=_PROGRESS))
    return Report(data, _describe(data, shortfall), 0 if data["success"] else 1)


def verdict(data: dict[str, Any]) -> str:
    if data["success"]:
        return "goal reached"
    if data["result"] != ErrorCode.SUCCEEDED.name:
        return f"failed ({data['result']})"
    # Only the simulator knows of these, so the planner reported success.
    return "failed (collided)" if data["collisions"] else "failed (missed the goal)"


def _can_use_ros(options: Namespace) -> bool:
    missing = missing_for_ros()
    if options.no_ros or missing:
        reason = "as asked" if options.no_ros else f"since {missing} is not installed"
        print(f"Running in one process, without ROS 2, {reason}.", file=sys.stderr)
    return not (options.no_ros or missing)


def _describe(data: dict[str, Any], shortfall: str) -> str:
    return aligned(
        [
            ("outcome", verdict(data)),
            ("planner's result", f"{data['result']}: {data['message']}"),
            ("truly ended", shortfall),
            *((name, data[name]) for name in _COUNTS if name in data),
            ("simulated time", f"{data['sim_seconds']:.0f} s, {data['decisions']} decisions"),
            ("ran", "over ROS 2" if data["ros"] else "in one process, without ROS 2"),
            ("pictures", f"{data['picture']}, {data['animation']}"),
        ]
    )
