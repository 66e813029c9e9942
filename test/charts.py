"""Small AUV charts as files, drawn as text: '#' is an obstacle and '=' a lane."""

import numpy as np
from PIL import Image

from pomdp_planner_ros import Rng
from pomdp_planner_ros.tasks.catalog import Problem

DATUM = (48.1, -4.6)
# A turn before a gap one cell wide, and then a lane. Cells are 20 m.
GAP = """
    .........
    .........
    =========
    .........
    ####.####
    ####.####
    .........
    .........
    .........
"""
GAP_WAYPOINTS = [10, 30, 90, 30, 90, 170]


def save_map(path, marked, resolution=20.0, origin=(0, 0, 0)):
    Image.fromarray(np.where(marked, 0, 254).astype(np.uint8)).save(path.with_suffix(".png"))
    path.write_text(
        f"image: {path.stem}.png\nresolution: {resolution}\norigin: {list(origin)}\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return str(path)


def chart_settings(folder, drawing=GAP, waypoints=GAP_WAYPOINTS, **placing):
    marks = np.array([list(line) for line in drawing.split()])
    return {
        "map": save_map(folder / "map.yaml", marks == "#", **placing),
        "lanes": save_map(folder / "lanes.yaml", marks == "=", **placing),
        "waypoints": waypoints,
        "datum": DATUM,
    }


def make_task(problem, settings):
    return Problem(problem, settings).make_task(Rng())
