"""pomdp-planner localize"""

import math
import sys
from argparse import Namespace

from ..built_ins import COMMANDS
from ..core.plugins import load_object
from ..formats.bags import BagNames
from ..tasks.catalog import task_rng
from .planning_options import problem_assignments
from .progress import bar
from .report import Report

_COLUMNS = ("index", "timestamp", "x", "y", "theta")


def run(options: Namespace) -> Report:
    given = problem_assignments(options) | {"map": options.map}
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
    located, searches = sum(row.pose is not None for row in rows), rows[-1].searches
    fit = sum(row.fit for row in rows) / len(rows)
    data = {"scans": len(rows), "ms_per_scan": milliseconds, "poses": poses}
    data |= {"located": located, "searches": searches, "fit": fit}
    has_fitted = rows[-1].pose is not None and (searches <= 1 or located >= len(rows) / 2)
    if not has_fitted or searches > (options.start is None):
        print(
            f"warning: {len(rows) - located} of {len(rows)} scans have no confirmed place on this"
            f" map; it was searched {searches} times, and explains {fit:.0%} of the returns",
            file=sys.stderr,
        )
    return Report(data, "\n".join(lines), 0 if has_fitted else 1)
