"""RRT-Connect on a Panda without shortcutting: in eight lanes, in one, and as OMPL has it."""

import argparse
import importlib.util
import json
import sys
import time
from pathlib import Path

import numpy as np
from common import PEERS, heading, row, section, shared_data

from pomdp_planner_ros import Obstacle, PlannerError, Rng, load_arm
from pomdp_planner_ros.geometry.arm.planner import MOST_ITERATIONS, MOST_NODES
from pomdp_planner_ros.geometry.arm.scene import Scene
from pomdp_planner_ros.geometry.arm.search import ArmSearch
from pomdp_planner_ros.geometry.arm.space import RESOLUTION, ArmSpace
from pomdp_planner_ros.jit.lanes import EightLanes, OneLane

OMPL_SECONDS = 10.0


def time_ours(space, search, start, goal, seed):
    """Microseconds, as a caller in Python sees them; infinite if there is no path."""
    rng = Rng(seed)
    search.find(space, start, start, 1, rng)  # loads the kernel, and lays the records out
    started = time.perf_counter()
    length = search.find(space, start, goal, MOST_ITERATIONS, rng)
    return 1e6 * (time.perf_counter() - started) if length else np.inf


def time_ompl(space, start, goal):
    """It has our one-lane check of the same spheres, the same resolution, and its own range."""
    from ompl import base, geometric, util

    util.setLogLevel(util.LOG_ERROR)
    joints, bounds = base.RealVectorStateSpace(len(start)), base.RealVectorBounds(len(start))
    for joint, (low, high) in enumerate(space.box):
        bounds.setLow(joint, min(low, start[joint], goal[joint]))
        bounds.setHigh(joint, max(high, start[joint], goal[joint]))
    joints.setBounds(bounds)
    setup, angles, count = geometric.SimpleSetup(joints), np.zeros(len(start)), len(start)

    def is_valid(state):
        angles[:] = state[0:count]
        return space.is_free(angles, angles)

    setup.setStateValidityChecker(is_valid)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(1 / RESOLUTION / joints.getMaximumExtent())
    ends = [joints.allocState(), joints.allocState()]
    for state, values in zip(ends, (start, goal), strict=True):
        state[0:count] = values.tolist()
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(information))
    setup.setup()
    started = time.perf_counter()
    setup.solve(OMPL_SECONDS)
    return 1e6 * (time.perf_counter() - started) if setup.haveExactSolutionPath() else np.inf


def measure(arm, problems, seed, has_ompl):
    """For each problem whose ends are free, a row: eight lanes, one lane, OMPL."""
    widths, rows = (EightLanes(), OneLane()), []
    searches = [ArmSearch(ArmSpace(arm, Scene([]), width), MOST_NODES) for width in widths]
    for problem in problems:
        scene = Scene([Obstacle.from_mapping(one) for one in problem["obstacles"]])
        wide, narrow = spaces = [ArmSpace(arm, scene, width) for width in widths]
        start, goal = (np.array(problem[end], dtype=float) for end in ("start", "goal"))
        if wide.is_free(start, start) and wide.is_free(goal, goal):
            ours = [
                time_ours(*two, start, goal, seed) for two in zip(spaces, searches, strict=True)
            ]
            rows.append([*ours, time_ompl(narrow, start, goal) if has_ompl else np.nan])
    return np.reshape(rows, (-1, 3))


def summary(total, times):
    def quantile(column, share):
        value = np.quantile(times[:, column], share, method="lower") if len(times) else np.nan
        return float(value) if np.isfinite(value) else None

    return {
        "total": total,
        "valid": len(times),
        "solved": int(np.isfinite(times[:, 0]).sum()),
        "median_us": quantile(0, 0.5),
        "p95_us": quantile(0, 0.95),
        "scalar_median_us": quantile(1, 0.5),
        "ompl_solved": int(np.isfinite(times[:, 2]).sum()),
        "ompl_median_us": quantile(2, 0.5),
    }


def print_table(report):
    def shown(key):
        return "" if report.get(key) is None else f"{report[key]:,.0f}"

    heading(
        "Planner", f"Solved, of {report['valid']}", "Median (µs)", "95th percentile (µs)", "Ratio"
    )
    for name, key in (("Eight lanes", ""), ("One lane", "scalar_"), ("OMPL", "ompl_")):
        if median := report[f"{key}median_us"]:
            ratio = f"{median / report['median_us']:.1f}"
            row(name, *(shown(key + one) for one in ("solved", "median_us", "p95_us")), ratio)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="?", type=Path, help="default: the shared ones")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--no-ompl", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    path = options.problems or shared_data() / "panda/problems.jsonl"
    folder = path.parent if (path.parent / "panda.srdf").exists() else shared_data() / "panda"
    arm = load_arm(folder / "panda_spherized.urdf", folder / "panda.srdf")
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    problems = [json.loads(line) for line in lines if line.strip()]
    sys.path.extend(map(str, PEERS.glob("lib/python*/site-packages")))  # last, so only for OMPL
    has_ompl = not options.no_ompl and importlib.util.find_spec("ompl") is not None
    if not has_ompl and not options.no_ompl:
        print("OMPL is left out: `make bench` installs it", file=sys.stderr)
    report = summary(len(problems), measure(arm, problems, options.seed, has_ompl))
    if options.json:
        print(json.dumps(report))
    else:
        with section("motion"):
            print_table(report)


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError, KeyError, PlannerError) as error:
        sys.exit(f"error: {type(error).__name__}: {error}")
