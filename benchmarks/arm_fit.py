"""An arm's verdicts on drawn poses beside those of its meshes, and how long it takes to load."""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import PEERS, heading, row

from pomdp_planner_ros import MotionPlanner, Obstacle, load_arm
from pomdp_planner_ros.formats.robot_descriptions import read_description

POSES_A_SCENE, OBSTACLES, RELOADS = 10, 6, 3
TIMED_LOAD = """
import json, sys, time
started = time.perf_counter()
from pomdp_planner_ros import load_arm
imported = time.perf_counter()
load_arm(**json.loads(sys.argv[1]))
print(imported - started, time.perf_counter() - imported)
"""


def timed_load(arguments, cache):
    """Seconds to import and to load, in a fresh process."""
    command = [sys.executable, "-c", TIMED_LOAD, json.dumps(arguments)]
    environment = os.environ | {"POMDP_PLANNER_CACHE": cache}
    return tuple(map(float, subprocess.check_output(command, env=environment).split()))


def drawn_obstacle(low, high, rng):
    a, b, c = (rng.uniform(0.01, 0.2, 3) * (high - low).max()).tolist()
    kind = str(rng.choice(["box", "cylinder", "sphere"]))
    sizes = {
        "box": {"size": (a, b, c)},
        "cylinder": {"radius": a / 2, "height": b},
        "sphere": {"radius": a / 2},
    }[kind]
    place, turn = rng.uniform(low, high).tolist(), rng.normal(size=4).tolist()
    return Obstacle(kind, tuple(place), tuple(turn), **sizes)


def drawn_scene(oracle, origins, pose, rng):
    """Where the links move. None touches the robot at `pose`, so none stands in its base."""
    oracle.place(pose)
    drawn = (drawn_obstacle(origins.min(axis=0), origins.max(axis=0), rng) for _ in range(1000))
    return list(itertools.islice(itertools.filterfalse(oracle.hits, drawn), OBSTACLES))


def names_of(arm, pairs):
    return {frozenset(arm.links[link].name for link in pair) for pair in pairs}


def verdicts(arm, oracle, poses, obstacles):
    """A row for each pose: whether it is free by the meshes, and whether to us."""
    planner, pairs, rows = MotionPlanner(arm, obstacles), names_of(arm, arm.pairs), []
    for pose in poses:
        oracle.place(pose)
        collides = any(map(oracle.hits, obstacles)) or any(oracle.touches(*two) for two in pairs)
        rows.append((not collides, planner.fault(list(pose.values())) is None))
    return rows


def agreement(rows):
    """Poses free by the meshes, the share of those that are free to us, and wrong acceptances."""
    by_meshes, to_us = np.array(rows).T
    share = f"{to_us[by_meshes].mean():.1%}" if by_meshes.any() else "-"
    return by_meshes.sum(), share, (to_us & ~by_meshes).sum()


def exemptions(robot, arm, oracle, poses):
    """Counts for the table. The pairs behind them go to standard error."""
    ours, checked = names_of(arm, arm.exempt), names_of(arm, arm.pairs)
    lists = {
        "the assistant's rules differ": ours ^ oracle.assistants_exemptions(ours | checked, poses)
    }
    if srdf := robot.get("maker_srdf"):
        root = read_description(srdf, "an SRDF", robot.get("xacro_arguments")).robot
        makers = {
            frozenset((entry.get("link1"), entry.get("link2")))
            for entry in root.iter("disable_collisions")
        }
        lists["only we exempt"] = ours - makers
        lists["only the maker exempts, and they touch"] = makers & names_of(
            arm, arm.survey.touching
        )
    for title, pairs in lists.items():
        for pair in sorted(map(sorted, pairs)):
            print(f"{robot['name']}: {title}: {' and '.join(pair)}", file=sys.stderr)
    return len(ours), *map(len, lists.values()), *["-"] * (3 - len(lists))


def load_arguments(robot):
    return {key: robot.get(key) for key in ("urdf", "tip_link", "xacro_arguments")}


def compare(robot, count, seed):
    """The robot's rows in the tables of verdicts and of exempt pairs."""
    from mesh_oracle import MeshOracle

    arm, rng = load_arm(**load_arguments(robot)), np.random.default_rng(seed)
    oracle, names = MeshOracle(robot["urdf"], robot.get("xacro_arguments")), arm.chain.names
    drawn = rng.uniform(*arm.chain.box().T, (count, len(names)))
    poses = [dict(zip(names, angles, strict=True)) for angles in drawn.tolist()]
    origins, cluttered = np.vstack([oracle.place(pose) for pose in poses]), []
    for first in range(0, count, POSES_A_SCENE):
        obstacles = drawn_scene(oracle, origins, poses[first - 1], rng)
        cluttered += verdicts(arm, oracle, poses[first : first + POSES_A_SCENE], obstacles)
    spheres = sum(len(link.spheres) for link in arm.links)
    found = spheres, *agreement(verdicts(arm, oracle, poses, [])), *agreement(cluttered)
    return found, exemptions(robot, arm, oracle, poses)


def print_load_times(robots):
    heading("Robot", "First load, s", "Second load, s", "Import before either, s")
    with tempfile.TemporaryDirectory() as cache:
        # Another tolerance is another fit, so this leaves only the kernels in the cache.
        compiling = timed_load(load_arguments(robots[0]) | {"tolerance": 0.03}, cache)[1]
        for robot in robots:
            first = timed_load(load_arguments(robot), cache)[1]
            again = np.median([timed_load(load_arguments(robot), cache) for _ in range(RELOADS)], 0)
            row(robot["name"], f"{first:.1f}", f"{again[1]:.2f}", f"{again[0]:.2f}")
    print(f"\nThe very first load, which compiles the kernels, took {compiling:.0f} s.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    keys = "name and urdf, and perhaps tip_link, xacro_arguments and maker_srdf"
    parser.add_argument("robots", type=Path, help=f"a JSON list of objects with {keys}")
    parser.add_argument("--poses", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-times", action="store_true", help="leave the load times out")
    options = parser.parse_args()
    sys.path.extend(map(str, PEERS.glob("lib/python*/site-packages")))  # last, so only for FCL
    try:
        import mesh_oracle  # noqa: F401
    except ImportError as error:
        sys.exit(f"error: {error}: install python-fcl and yourdfpy, as `make bench` does")
    robots = json.loads(options.robots.read_text(encoding="utf-8-sig"))
    results = [compare(robot, options.poses, options.seed) for robot in robots]
    columns = "free by the meshes", "of those, free to us", "colliding but accepted"
    rooms = [f"{room}: {column}" for room in ("Empty", "Obstacles") for column in columns]
    pairs = "Unlike the assistant", "Only we exempt", "Only the maker exempts, and they touch"
    for index, titles in enumerate((("Spheres", *rooms), ("Exempt pairs", *pairs))):
        heading("Robot", *titles)
        for robot, result in zip(robots, results, strict=True):
            row(robot["name"], *result[index])
    if not options.no_times:
        print_load_times(robots)


if __name__ == "__main__":
    main()
