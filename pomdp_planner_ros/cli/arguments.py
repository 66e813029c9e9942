"""The command line's flags."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from ..core.errors import setting_error

DEFAULT_SECONDS, SOLVE_SECONDS = 0.3, 600.0
_PROBLEM = "a built-in name, a .pomdp file, module:name or file.py:name"


class Scenario(NamedTuple):
    """The defaults of a demo's flags."""

    solver: str
    seconds: float
    speed: float


SCENARIOS = {
    "navigate": Scenario("rop-ras3", DEFAULT_SECONDS, 5.0),
    "stairwell": Scenario("rop-ras3", DEFAULT_SECONDS, 3.0),
    "auv": Scenario("cc-pomcp", 0.05, 40.0),
    "pedestrian": Scenario("rop-ras3", 0.1, 2.0),
    "arm": Scenario("rop-ras3", 0.25, 3.0),
    "insertion": Scenario("lazy-lao-star", 30.0, 5.0),
    "unload": Scenario("pomhdp", 3.0, 5.0),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Otherwise -1e-3 and -inf would be taken for flags.
        self._negative_number_matcher = re.compile(r"^-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise setting_error(message)


def _number(kind: type, wanted: str, admits: Callable[[float], bool]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if math.isfinite(value := kind(text)) and admits(value):
                return value
        except (ValueError, OverflowError):
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not '{text}'")

    return parse


_FINITE = _number(float, "a finite number", lambda _: True)
_POSITIVE = _number(float, "a number above 0", lambda value: value > 0)
_COUNT = _number(int, "a whole number of 1 or more", lambda value: 1 <= value < 2**62)
_SEED = _number(int, "a whole number of 0 or more", lambda value: 0 <= value < 2**62)
_SPEED = _number(float, "above 0 and at most 100", lambda value: 0 < value <= 100)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pomdp-planner", description="Planning under uncertainty for robots.")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.add_argument("--json", action="store_true", help="print one JSON object")
        return added

    demo = command("demo", "give a simulated robot a goal over ROS 2, and draw the run")
    demo.add_argument("scenario", nargs="?", default="navigate", choices=SCENARIOS)
    demo.add_argument("--map", metavar="F", help="a Nav2 map's YAML file (default: the demo map)")
    demo.add_argument("--start", nargs=3, type=_FINITE, metavar=("X", "Y", "YAW"))
    demo.add_argument("--goal", nargs=2, type=_FINITE, metavar=("X", "Y"))
    demo.add_argument(
        "--out", type=Path, default="demo-output", metavar="DIR", help="default: %(default)s"
    )
    demo.add_argument("--speed", type=_SPEED, help="times real time, at most")
    demo.add_argument("--no-ros", action="store_true", help="run in one process")
    _add_planning_flags(demo, None, None)

    evaluate = command("evaluate", "run closed-loop episodes without ROS, and report statistics")
    evaluate.add_argument("problem", help=_PROBLEM)
    evaluate.add_argument(
        "--episodes", type=_COUNT, default=10, metavar="N", help="default: %(default)s"
    )
    evaluate.add_argument("--steps", type=_COUNT, metavar="N", help="most steps in an episode")
    evaluate.add_argument("--jobs", type=_COUNT, default=1, metavar="N", help="processes to use")
    evaluate.add_argument("--out", type=Path, metavar="F", help="save every episode, as JSON")
    _add_planning_flags(evaluate, "rop-ras3", DEFAULT_SECONDS)

    for runner in (demo, evaluate):
        runner.add_argument("--policy", metavar="F", help="follow a policy that solve has saved")

    solve = command("solve", "find a whole policy by heuristic search")
    solve.add_argument("problem", help=_PROBLEM)
    solve.add_argument("--out", type=Path, metavar="POLICY", help="save the policy, as JSON")
    _add_planning_flags(solve, "lazy-lao-star", SOLVE_SECONDS, "the search")

    localize = command("localize", "replay a log through the node's filter, and print CSV poses")
    localize.add_argument("log", type=Path, help="a CARMEN log, perhaps gzipped, or a ROS 2 bag")
    localize.add_argument("--map", required=True, metavar="F", help="a Nav2 map's YAML file")
    localize.add_argument(
        "--start", nargs=3, type=_FINITE, metavar=("X", "Y", "YAW"), help="default: anywhere"
    )
    localize.add_argument("--scan-topic", metavar="T", help="of a bag that has several")
    localize.add_argument("--odom-topic", metavar="T", help="of a bag that has several")
    localize.add_argument("--base-frame", metavar="F", help="default: the one that odometry moves")
    _add_setting_flags(localize)

    inspect = command("inspect", "describe a map or a model")
    inspect.add_argument("file", help="a Nav2 map's YAML file, or a .pomdp file")

    command("list", "name the solvers, the problems and the pairs that fit")
    return parser


def _add_planning_flags(
    parser: argparse.ArgumentParser,
    solver: str | None,
    seconds: float | None,
    span: str = "a decision",
) -> None:
    own = "the scenario's"
    parser.add_argument("--solver", default=solver, metavar="S", help=f"default: {solver or own}")
    parser.add_argument(
        "--time",
        type=_POSITIVE,
        metavar="S",
        help=f"seconds for {span} (default: {seconds or own}, unless --simulations is given)",
    )
    parser.add_argument(
        "--simulations", type=_COUNT, metavar="N", help=f"simulations, or model queries, for {span}"
    )
    _add_setting_flags(parser)


def _add_setting_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=_SEED, default=0, metavar="N")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="solver.KEY or problem.KEY, with a YAML value; may be repeated",
    )
