"""pomdp-planner route"""

import sys
from argparse import Namespace

from ..built_ins import COMMANDS
from ..core.plugins import load_object
from ..core.settings import under
from ..evaluation.figures import check_suffix
from .planning_options import checked_file, problem_assignments
from .report import Report, aligned


def run(options: Namespace) -> Report:
    check_suffix(options.out)
    layers = [under("problem.", checked_file(path)) for path in options.params]
    layers.append(problem_assignments(options))
    named = {"waypoint_file": options.mission, "map": options.map}
    layers.append({key: value for key, value in named.items() if value is not None})
    briefing = load_object(COMMANDS["route"])(layers, options.start)
    briefing.save_picture(options.out)
    data = briefing.summary() | {"picture": str(options.out)}
    for warning in briefing.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    kept = "can be kept" if data["budget_kept"] else "CANNOT be kept"
    lines = [
        ("route", f"{data['metres']:.0f} m through {len(data['waypoints'])} waypoints"),
        ("time", f"about {data['seconds'] / 60:.0f} min"),
        ("chance of failure", f"{data['risk']:.1%}; the budget of {data['budget']:.1%} {kept}"),
        ("expected surfacings", f"{data['surfacings']:.1f}"),
        ("picture", options.out),
    ]
    rows = [("dive", "metres", "surfaces at x, y", "chance of failure")]
    rows += [
        (
            str(number),
            f"{dive['metres']:.0f}",
            "{x:.0f}, {y:.0f}".format(**dive),
            f"{dive['risk']:.2%}",
        )
        for number, dive in enumerate(data["dives"], 1)
    ]
    return Report(data, f"{aligned(lines)}\n\n{aligned(rows)}", 0 if data["budget_kept"] else 1)
