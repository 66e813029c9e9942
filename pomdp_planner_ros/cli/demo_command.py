"""pomdp-planner demo"""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

from ..built_ins import DEMOS, PROBLEMS
from ..core.errors import ErrorCode, unknown_name
from ..core.plugins import load_object
from ..formats.pomdp_file import is_pomdp_file
from ..formats.text_files import check_writable
from ..nodes.demo.demo import Demo, DemoOptions
from ..nodes.demo.own_scenario import ScenarioDemo
from ..nodes.local_network import missing_for_ros
from .planning_options import experiment_from
from .progress import bar, compile_notice
from .report import Report, aligned

_PROGRESS = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def _make_demo(options: Namespace) -> Demo:
    name = options.scenario
    if name not in DEMOS | PROBLEMS and ":" not in name and not is_pomdp_file(name):
        raise unknown_name("scenario", name, DEMOS)
    kind: type[Demo] = load_object(DEMOS[name]) if name in DEMOS else ScenarioDemo
    problem = kind.problem if name in DEMOS else name
    experiment = experiment_from(options, problem, kind.steps, kind.seconds, kind.solver)
    places = (options.map, options.start, options.goal)
    return kind(DemoOptions(name, options.out, options.speed or kind.speed, *places), experiment)


def run(options: Namespace) -> Report:
    with compile_notice():
        demo = _make_demo(options)
    picture, animation = options.out / "run.png", options.out / "run.gif"
    check_writable(picture)
    check_writable(animation)
    over_ros = _can_use_ros(options, demo)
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
    title = f"{demo.experiment.solver}: {verdict(data)}, {shortfall}".removesuffix(", ")
    if drawing := demo.drawing(title):
        drawing.save_picture(picture)
        drawing.save_animation(animation, partial(bar, desc="drawing", bar_format=_PROGRESS))
    else:
        data |= {"picture": None, "animation": None}
    return Report(data, _describe(data, shortfall, demo), 0 if data["success"] else 1)


def verdict(data: dict[str, Any]) -> str:
    if data["success"]:
        return "goal reached"
    if data["result"] != ErrorCode.SUCCEEDED.name:
        return f"failed ({data['result']})"
    # Only the simulator knows of these, so the planner reported success.
    return "failed (collided)" if data["collisions"] else "failed (missed the goal)"


def _can_use_ros(options: Namespace, demo: Demo) -> bool:
    if options.no_ros:
        reason = "as asked"
    elif not demo.has_simulator_node:
        reason = "since this scenario has no simulator node"
    elif missing := missing_for_ros():
        reason = f"since {missing} is not installed"
    else:
        return True
    print(f"Running in one process, without ROS 2, {reason}.", file=sys.stderr)
    return False


def _describe(data: dict[str, Any], shortfall: str, demo: Demo) -> str:
    seconds, over_ros = data["sim_seconds"], f"over ROS 2, {demo.simulator_note()}".rstrip(", ")
    rows = [
        ("outcome", verdict(data)),
        ("planner's result", f"{data['result']}: {data['message']}"),
        ("truly ended", shortfall or None),
        *((name, data[name]) for name in ("collisions", *demo.counts)),
        ("simulated time", seconds and f"{seconds:.0f} s"),
        ("decisions", data["decisions"]),
        ("ran", over_ros if data["ros"] else "in one process, without ROS 2"),
        ("pictures", data["picture"] and f"{data['picture']}, {data['animation']}"),
    ]
    return aligned(row for row in rows if row[1] is not None)
