"""Writes stored/ with the release that PYTHONPATH names. Its files are never written again.

PYTHONPATH=RELEASE:test python test/release/record.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import rclpy
import surface
from ros_bench import Bench
from surface import CHECKOUT, STORED

from pomdp_planner_ros.nodes.local_network import private_domain

BRIEF = "--episodes 2 --steps 6 --simulations 50"
WRITERS = [
    f"evaluate tiger --solver pomcp {BRIEF} --out tiger-results.json",
    f"evaluate light-dark --solver rop-ras3,pomcp {BRIEF} --out compared-results.json",
    f"evaluate navigation --set problem.map=room.yaml {BRIEF} --out navigation-results.json",
    "solve cups.py:Cups --out cups-policy.json",
    "solve contact-localization --set problem.uncertainty=[0.004,0.004,0.004]"
    " --out contact-policy.json",
    f"tune tiger --solver pomcp {BRIEF} --trials 2 --set solver.depth=3 --out tuned.yaml",
]


def run(words, folder):
    command = [sys.executable, CHECKOUT / "scripts/pomdp-planner", *map(str, words), "--json"]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)


def graphs(folder):
    started = [(name, name, {}) for name in surface.SIMULATORS] + [
        (task, "planner_node", {"task": task, **own}) for task, own in surface.PLANNERS.items()
    ]
    found = {}
    with private_domain():
        rclpy.init()
        for title, name, parameters in started:
            with Bench(folder) as bench:
                log = bench.start(name, parameters).log
                bench.wait(
                    lambda log=log: "simulating" in (said := log.read_text()) or "ready" in said
                )
                bench.linger(3)
                found[title] = surface.graph_of(bench, name)
    return found


def main():
    for name in ("approach.py", "cups.py"):
        shutil.copy(CHECKOUT / "examples" / name, STORED)
    for name in ("navigate.yaml", "robots/stretch.yaml"):
        shutil.copy(CHECKOUT / "config" / name, STORED)
    for name in ("pedestrian", "sphere-search", "multi-drone", "random-3d"):
        shutil.copy(
            CHECKOUT / f"pomdp_planner_ros/scenes/{name}.yaml", STORED / f"{name}-scene.yaml"
        )
    for line in WRITERS:
        assert "error" not in (said := run(line.split(), STORED)), said
    (STORED / "compared-results.png").unlink()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        demo = run(["demo", "--goal", 2.8, 2.5, "--out", "."], folder)
        shutil.copy("planner_node.yaml", STORED / "demo-parameters.yaml")
        keys = {
            name: surface.keys_of(run(words, folder)) for name, words in surface.COMMANDS.items()
        }
        offered = {
            "names": surface.public_names(),
            "modules": {
                one: surface.names_in(one) for one in surface.MODULES + surface.ROS_MODULES
            },
            "flags": surface.flags(),
            "json": keys | {"demo": surface.keys_of(demo)},
            "pairs": [" ".join(pair) for pair in run(["list"], folder)["pairs"]],
            "settings": surface.settings(),
            "interfaces": surface.interfaces(),
            "launch": surface.launch_arguments(),
            "graphs": graphs(Path(folder)),
        }
    lines = (
        f" {json.dumps(part)}: " + json.dumps(content, separators=(",", ":"))
        for part, content in offered.items()
    )
    (STORED / "offered.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
