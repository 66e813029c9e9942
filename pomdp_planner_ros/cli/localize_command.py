"""pomdp-planner localize"""

import math
from argparse import Namespace

from ..built_ins import COMMANDS
from ..core.errors import setting_error
from ..core.plugins import load_object
from ..core.settings import under
from ..formats.bags import BagNames
from ..tasks.catalog import task_rng
from .planning_options import parse_assignments
from .progress import bar
from .report import Report

_COLUMNS = ("index", "timestamp", "x", "y", "theta")


def run(options: Namespace) -> Report:
    values = parse_assignments(options.set)
    if stray := [key for key in values if not key.startswith("problem.")]:
        raise setting_error(f"--set {stray[0]}: localize has no solver")
    given = under("problem.", values) | {"map": options.map}
    given |= {} if options.start is None else {"start": options.start}
    names = BagNames(options.scan_topic, options.odom_topic, options.base_frame)
    replay = load_object(COMMANDS["localize"])(options.log, names, given, task_rng(options.seed))
    with bar(replay, unit="scan", delay=2.0) as progress:
        rows = list(progress)
    lines, poses = [",".join(_COLUMNS)], []
    for index, row in enumerate(rows):
        x, y, yaw = row.pose or (math.nan,) * 3
        lines.append(f"{index},{row.stamp:.6f},{x:.4f},{y:.4f},{yaw:.5f}")
        poses.append(
            dict(zip(_COLUMNS, (index, row.stamp, *(row.pose or [None] * 3)), strict=True))
        )
    milliseconds = 1000 * sum(row.seconds for row in rows) / len(rows)
    data = {"scans": len(rows), "ms_per_scan": milliseconds, "poses": poses}
    return Report(data, "\n".join(lines), 0 if rows[-1].pose else 1)
