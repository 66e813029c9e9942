"""Small worlds and helpers that several test folders use."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pomdp_planner_ros import PlannerError, Rng
from pomdp_planner_ros.geometry.grid import OccupancyGrid
from pomdp_planner_ros.sampling.sampler import Sampler

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHARED_MAPS = {
    "depot": "maps/depot/depot.yaml",
    "stata_basement": "maps/stata_basement/stata_basement.yaml",
    "tb3_sandbox": "maps/tb3_sandbox/tb3_sandbox.yaml",
    "willow": "maps/willow/willow-2010-02-18-0.10.yaml",
}


def shared_file(name):
    if not (ROOT.parent / "shared").is_dir():
        pytest.skip("../shared, which holds the third-party data, is absent")
    return ROOT.parent / "shared/data" / name


def shared_case(name):
    return shared_file("").parent / "cases" / name


def shared_map(name):
    return shared_file(SHARED_MAPS[name])


def room(width, height, walls=(), gaps=(), origin=(0.0, 0.0, 0.0)):
    """A grid of 5 cm cells. Walls and their gaps are (left, bottom, right, top) in metres."""
    cells = np.zeros((round(height * 20), round(width * 20)), np.int8)
    for value, boxes in ((100, walls), (0, gaps)):
        for box in boxes:
            left, bottom, right, top = (round(side * 20) for side in box)
            cells[bottom:top, left:right] = value
    return OccupancyGrid(cells, 0.05, origin)


def step_of(model):
    """The model's compiled step, as a function that returns all four of its results."""
    sampler = Sampler(model)

    def step(state, action, rng=None):
        after, seen = np.zeros(model.state_size), np.zeros(model.observation_size)
        given = (np.array(one, dtype=float) for one in (state, action))
        return after, seen, *sampler.step(*given, rng or Rng(), after, seen)

    return step


@contextlib.contextmanager
def named_error(name, *words):
    with pytest.raises(PlannerError) as caught:
        yield
    assert caught.value.code.name == name, caught.value
    for word in words:
        assert word in caught.value.message


def colours_in(path):
    """Those that cover over 200 pixels of a picture."""
    with Image.open(path) as picture:
        return {colour for count, colour in picture.convert("RGB").getcolors(10**6) if count > 200}


def run_cli(*arguments):
    """The exit status, the JSON object and the standard error of the installed command."""
    command = [Path(sys.executable).with_name("pomdp-planner"), *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, json.loads(done.stdout), done.stderr
