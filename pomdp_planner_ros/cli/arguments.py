"""The command line's flags."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from ..built_ins import DEMOS
from ..core.errors import setting_error
from ..formats.text_files import user_path

DEFAULT_SECONDS, SOLVE_SECONDS = 0.3, 600.0
DEFAULT_SOLVER, SOLVE_SOLVER = "rop-ras3", "lazy-lao-star"
_USUAL_SOLVER = f"{DEFAULT_SOLVER}, or the task's own"
_PROBLEM = "a built-in name, a .pomdp file, module:name or file.py:name"
_DEFAULT, _POLICY = "default: %(default)s", "follow a policy that solve has saved"
_KEYS, _SIMULATED_KEYS = "solver.KEY or problem.KEY", "solver.KEY, problem.KEY or simulator.KEY"
_REPEATED: dict[str, Any] = {"action": "append", "default": []}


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
_LISTENING = _number(float, "from 1 to 600", lambda value: 1 <= value <= 600)


def _namespace(text: str) -> str:
    """With a slash before each part, so the root is empty."""
    name = f"/{text.strip('/')}".rstrip("/")
    if len(name) > 200 or not re.fullmatch(r"(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise argparse.ArgumentTypeError(f"must be a ROS name such as /robot1, not '{text}'")
    return name


def _xacro_argument(text: str) -> tuple[str, str]:
    """The `xacro` command's NAME:=VALUE will do too."""
    if not (found := re.fullmatch(r"([^\s:=]+):?=(.*)", text)):
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, not '{text}'")
    return found[1], found[2]


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pomdp-planner", description="Planning under uncertainty for robots.")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.add_argument("--json", action="store_true", help="print one JSON object")
        return added

    _demo(command("demo", "give a simulated robot a goal over ROS 2, and draw the run"))
    _evaluate(command("evaluate", "run closed-loop episodes without ROS, and compare solvers"))
    _tune(command("tune", "search a solver's settings, and write a parameter file"))
    _solve(command("solve", "find a whole policy by heuristic search"))
    _explain(command("explain", "show a decision's search tree, or a policy's graph"))
    _localize(command("localize", "replay a log through the node's filter, and print CSV poses"))
    _route(
        command("route", "show an AUV's route, chance of failure and surfacings, before it dives")
    )
    _doctor(command("doctor", "look at a running robot without moving it, and say what to mend"))
    _inspect(command("inspect", "describe a map, a model or an arm"))
    command("list", "name the solvers, the problems and the pairs that fit")
    return parser


def _demo(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario", nargs="?", default=next(iter(DEMOS)), help=f"{', '.join(DEMOS)}, or any problem"
    )
    add("--map", metavar="F", help="a Nav2 map's YAML file (default: the demo map)")
    add("--start", nargs=3, type=_FINITE, metavar=("X", "Y", "YAW"))
    add("--goal", nargs=2, type=_FINITE, metavar=("X", "Y"))
    add("--out", type=user_path, default="demo-output", metavar="DIR", help=_DEFAULT)
    add("--speed", type=_SPEED, help="times real time, at most")
    add("--no-ros", action="store_true", help="run in one process")
    add("--policy", metavar="F", help=_POLICY)
    _add_planning_flags(parser, "the scenario's", "the scenario's")


def _evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_episode_flags(parser, 10, "")
    add(
        "--out",
        type=user_path,
        metavar="F",
        help="save each episode as it ends, and resume from them",
    )
    add("--fresh", action="store_true", help="replace what --out holds")
    add("--plot", type=user_path, metavar="F", help="default: beside --out, for several solvers")
    add("--policy", metavar="F", help=_POLICY)
    _add_planning_flags(parser, f"{_USUAL_SOLVER}; repeat it to compare several")


def _tune(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_episode_flags(parser, 20, "of a trial; ")
    add("--trials", type=_COUNT, default=30, metavar="N", help=_DEFAULT)
    add("--confirm", type=_COUNT, metavar="N", help="fresh episodes (default: 3 times --episodes)")
    add("--range", **_REPEATED, metavar="KEY=LIST", help="solver.KEY=[low, high], or its choices")
    add("--out", type=user_path, metavar="F", help="the parameter file (default: a new tuned.yaml)")
    _add_planning_flags(parser)


def _solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", help=_PROBLEM)
    parser.add_argument("--out", type=user_path, metavar="POLICY", help="save the policy, as JSON")
    _add_planning_flags(parser, SOLVE_SOLVER, SOLVE_SECONDS, "the search", _KEYS)


def _explain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", help=f"a policy's .json file, or {_PROBLEM}")
    add("--episode", type=_SEED, default=0, metavar="N", help="as evaluate numbers them, from 0")
    add("--decision", type=_COUNT, default=1, metavar="N", help="of that episode, from 1")
    add("--depth", type=_COUNT, metavar="N", help="actions shown (default: 2, or 8 of a policy)")
    add("--width", type=_COUNT, metavar="N", help="branches shown at each fork (default: 4)")
    add(
        "--out",
        **_REPEATED,
        type=user_path,
        metavar="F",
        help="a .txt, .dot, .png, .svg or .pdf file",
    )
    _add_planning_flags(parser)


def _localize(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=user_path, help="a CARMEN log, perhaps gzipped, or a ROS 1 or ROS 2 bag")
    add("--map", required=True, metavar="F", help="a Nav2 map's YAML file")
    add("--start", nargs=3, type=_FINITE, metavar=("X", "Y", "YAW"), help="default: anywhere")
    add("--scan-topic", metavar="T", help="of a bag that has several")
    add("--odom-topic", metavar="T", help="of a bag that has several")
    add("--base-frame", metavar="F", help="default: the one that odometry moves")
    _add_setting_flags(parser, _KEYS)


def _route(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mission", nargs="?", help="a .plan, .waypoints, GPX, KML, KMZ or CSV file")
    add("--map", metavar="F", help="a Nav2 map's YAML file (default: a built-in chart)")
    add("--start", nargs=2, type=_FINITE, metavar=("X", "Y"), help="default: the first waypoint")
    add("--out", type=user_path, default="route.png", metavar="F", help=f"the picture; {_DEFAULT}")
    add("--params", **_REPEATED, type=user_path, metavar="F", help="the planner's parameter file")
    add("--set", **_REPEATED, metavar="KEY=VALUE", help="problem.KEY of auv, with a YAML value")


def _doctor(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--namespace", type=_namespace, default="", metavar="NS", help="the robot's")
    add("--seconds", type=_LISTENING, default=5.0, metavar="S", help=f"to listen; {_DEFAULT}")
    add("--map", metavar="F", help="a Nav2 map's YAML file (default: the planner's, or the topic)")
    add("--params", **_REPEATED, type=user_path, metavar="F", help="the planner's parameter file")
    add("--set", **_REPEATED, metavar="KEY=VALUE", help="any parameter of the planner node")


def _inspect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a Nav2 map's YAML file, or a .pomdp, .urdf or .xacro file")
    add = parser.add_argument_group("for an arm").add_argument
    add("--srdf", metavar="F", help="its SRDF, which may be xacro")
    add("--tip-link", metavar="LINK", help="default: where the arm's joints end or branch")
    add(
        "--xacro-arg",
        **_REPEATED,
        type=_xacro_argument,
        metavar="NAME=VALUE",
        help="may be repeated",
    )
    add("--out", type=user_path, metavar="F", help="the picture; default: fit.png")


def _add_episode_flags(parser: argparse.ArgumentParser, episodes: int, of_what: str) -> None:
    add = parser.add_argument
    add("problem", help=_PROBLEM)
    add("--episodes", type=_COUNT, default=episodes, metavar="N", help=of_what + _DEFAULT)
    add("--steps", type=_COUNT, metavar="N", help="most steps in an episode")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_COUNT, default=1, metavar="N", help="processes to use")
    where.add_argument("--cluster", metavar="ADDRESS", help="of a Dask scheduler to use")


def _add_planning_flags(
    parser: argparse.ArgumentParser,
    solver: str = _USUAL_SOLVER,
    seconds: float | str = DEFAULT_SECONDS,
    span: str = "a decision",
    keys: str = _SIMULATED_KEYS,
) -> None:
    add, usual = parser.add_argument, f"default: {seconds}, unless --simulations is given"
    add("--solver", **_REPEATED, metavar="S", help=f"default: {solver}")
    add("--time", type=_POSITIVE, metavar="S", help=f"seconds for {span} ({usual})")
    add(
        "--simulations", type=_COUNT, metavar="N", help=f"simulations, or model queries, for {span}"
    )
    add(
        "--params",
        **_REPEATED,
        type=user_path,
        metavar="F",
        help="a parameter file, as tune writes",
    )
    _add_setting_flags(parser, keys)


def _add_setting_flags(parser: argparse.ArgumentParser, keys: str) -> None:
    parser.add_argument("--seed", type=_SEED, default=0, metavar="N")
    meaning = f"{keys}, with a YAML value; may be repeated"
    parser.add_argument("--set", **_REPEATED, metavar="KEY=VALUE", help=meaning)
