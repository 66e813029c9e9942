"""Places whose map is old, flawed or missing, drawn anew for each seed, and trips through them."""

import functools
import json
import math
from dataclasses import dataclass, field, replace

import numpy as np
from own_jackal import JACKAL, OUTLINE, Flaws, Jackal, JackalRobot, sides_of
from scipy import ndimage
from support import shared_file

from pomdp_planner_ros import Budget, Goal, KeepOut, Map, Mission, Rng, make_planner, make_task
from pomdp_planner_ros.geometry.grid import OccupancyGrid

CELL, MARGIN = 0.05, 0.3  # m
BARN_START, BARN_GOAL = (-2.25, 3.0, 1.57), (-2.25, 13.0)


@dataclass
class Place:
    grid: OccupancyGrid | None  # what the robot is told
    boxes: list  # what is there
    start: tuple
    goal: tuple
    discs: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    flaws: Flaws = field(default_factory=Flaws)
    settings: dict = field(default_factory=dict)
    outline: tuple = OUTLINE
    pits: list = field(default_factory=list)  # boxes that are only in the keep-out mask


def mapped(width, height, boxes=(), behind=-1):
    """As SLAM leaves it: walls one cell thick, with unknown cells behind them."""
    xs, ys = (np.arange(-MARGIN, side + MARGIN, CELL) + CELL / 2 for side in (width, height))

    def within(x0, y0, x1, y1):
        return np.outer((y0 < ys) & (ys < y1), (x0 < xs) & (xs < x1))

    floor = within(0, 0, width, height)
    for box in boxes:
        floor &= ~within(*box)
    walls = ndimage.binary_dilation(floor, np.ones((3, 3))) & ~floor
    cells = np.select([floor, walls], [0, 100], behind).astype(np.int8)
    return OccupancyGrid(cells, CELL, (-MARGIN, -MARGIN, 0.0))


def hall(width, height, start, goal, known=(), unknown=(), **rest):
    boxes = [(0, 0, width, height), *known, *unknown]
    return Place(mapped(width, height, known), boxes, start, goal, **rest)


@functools.cache
def barn_worlds():
    return list(map(json.loads, shared_file("barn/worlds.jsonl").read_text().splitlines()))


def barn(index, speed=0.5):
    posts = np.insert(barn_worlds()[index]["cylinders"], 2, 0.075, axis=1)
    settings, flaws = {"mapless": True, "max_speed": speed}, Flaws(sweep=math.radians(270))
    return Place(None, [(-7, -1, 2.5, 16)], BARN_START, BARN_GOAL, posts, flaws, settings)


def outdated_store(seed):
    """Of 18 mapped racks six are gone, and six others are new."""
    draws, racks = np.random.default_rng([seed, 1]), []
    start, goal = _ends(draws, 22, 14)
    while len(racks) < 24:
        middle, half = draws.uniform((1, 1), (21, 13)), draws.uniform(0.3, 0.7, 2)
        if len(racks) >= 21:  # half of the new ones stand in the straight way
            middle = np.add(start[:2], draws.uniform(0.1, 0.9) * np.subtract(goal, start[:2]))
            middle += draws.normal(0, 0.7, 2)
        rack = (*(middle - half), *(middle + half))
        others = [*racks, (*start[:2], *start[:2]), (*goal, *goal)]
        if min(_gap(rack, other) for other in others) > 0.7:
            racks.append(rack)
    return replace(hall(22, 14, start, goal, racks[:18]), boxes=[(0, 0, 22, 14), *racks[6:]])


def floor_plan(seed):
    """An empty room, with free cells on both sides of its walls."""
    place = hall(26, 22, *_ends(np.random.default_rng([seed, 2]), 26, 22))
    return replace(place, grid=mapped(26, 22, behind=0))


def blind_hall(seed, narrowest=1.4, widest=2.2):
    """The short way is over open floor and a causeway. A longer one follows a ribbed wall."""
    draws = np.random.default_rng([seed, 6])
    half, middle = draws.uniform(narrowest, widest) / 2, draws.uniform(9, 12)
    near, far = (near := draws.uniform(17, 18)), near + draws.uniform(2, 4)
    ribs = [(x, 0, x + 0.3, 0.4) for x in np.cumsum(draws.uniform(1.2, 2.4, 30)).round(1) if x < 29]
    shelves = [(29.4, y, 30, y + 0.5) for y in np.round(middle + np.array([-1.5, 1.2]), 1)]
    start, goal = (2.0, middle, draws.uniform(-0.5, 0.5)), (28.0, middle)
    pits = [(near, 3.0, far, middle - half), (near, middle + half, far, 20.0)]
    flaws, settings = Flaws(reach=3.5, bias=0.015), {"lidar_range": 3.5, "odometry_noise": 0.07}
    return hall(30, 20, start, goal, ribs + shelves, flaws=flaws, settings=settings, pits=pits)


def offices(seed, has_pit=False):
    """Four offices that look alike, on a corridor to a lobby. One may have a pit by its door."""
    draws, walls = np.random.default_rng([seed, 8]), []
    for left in range(0, 16, 4):
        walls += [(left + 3.8, 2, left + 4, 6), (left, 2, left + 0.8, 2.2)]
        walls += [(left + 2, 2, left + 3.8, 2.2), (left + 2.6, 5, left + 3.8, 6)]
    own, other = 4 * draws.permutation(4)[:2]
    start = (own + draws.uniform(2.5, 3.2), draws.uniform(3, 4.3), draws.uniform(-math.pi, math.pi))
    pits = [(other, 4.6, other + 1.5, 6)] * has_pit
    return hall(21, 6, start, (19, 4), [*walls, (19.5, 0, 21, 1.2)], pits=pits)


def unplaced(place, **settings):
    """The robot is not told where it starts."""
    return replace(place, settings=place.settings | {"start": None} | settings)


def carry_back(mission, base, metres=6.0):
    """Once it is so far from its start, the base is put down there again, facing another way."""
    starts = [base.pose + np.array([0, 0, 2.0])]

    def carry():
        if starts and math.dist(base.pose[:2], starts[0][:2]) > metres:
            base.pose[:] = starts.pop()

    mission.robot.on_tick = carry


def mask_of(place):
    rows, columns = place.grid.cells.shape
    xs, ys = ((np.arange(count) + 0.5) * CELL - MARGIN for count in (columns, rows))
    cells = np.zeros((rows, columns), np.int8)
    for x0, y0, x1, y1 in place.pits:
        cells[np.outer((y0 < ys) & (ys < y1), (x0 < xs) & (xs < x1))] = 100
    return replace(place.grid, cells=cells)


def with_specks(place, seed):
    cells = place.grid.cells.copy()
    cells[(cells == 0) & (np.random.default_rng([seed, 3]).random(cells.shape) < 0.01)] = -1
    return replace(place, grid=replace(place.grid, cells=cells))


def with_faint_walls(place, seed, beyond=-math.inf):
    """Thresholds leave all but 2% of the wall cells unknown, where x is beyond so many metres."""
    cells = place.grid.cells.copy()
    is_faint = np.random.default_rng([seed, 4]).random(cells.shape) > 0.02
    is_faint &= np.arange(cells.shape[1]) * CELL - MARGIN > beyond
    cells[(cells == 100) & is_faint] = -1
    return replace(place, grid=replace(place.grid, cells=cells))


def with_dropped_beams(place):
    return replace(place, flaws=replace(place.flaws, dropped=0.02))


def _ends(draws, width, height):
    while True:
        start, goal = draws.uniform((1, 1), (width - 1, height - 1), (2, 2)).tolist()
        if math.dist(start, goal) > 0.65 * width:
            return (*start, draws.uniform(-math.pi, math.pi)), tuple(goal)


def _gap(one, other):
    return max(one[0] - other[2], other[0] - one[2], one[1] - other[3], other[1] - one[3])


def trip(place, seed=0, solver="rop-ras3", budget=None, seconds=150, base=None, task=None, **goal):
    """A mission that has not yet run, and its base. Only the robot is described to the task."""
    given = JACKAL | {"start": place.start, "map_from_topic": place.grid is not None}
    given["keepout_from_topic"] = bool(place.pits)
    task = make_task(task or "navigation", given | place.settings, Rng(seed, 1))
    if place.grid is not None:
        task.sense(Map(place.grid))
    if place.pits:
        task.sense(KeepOut(mask_of(place)))
    base = base or Jackal(place.boxes, place.discs, place.start, place.flaws, seed, place.outline)
    base.edges = np.reshape([sides_of(pit) for pit in place.pits], (-1, 4))
    planner = make_planner(solver, task.model, None, Rng(seed, 2))
    parts = planner, JackalRobot(task.sense, base, seconds), budget or Budget(simulations=200)
    return Mission(task, *parts, goal=Goal(target=place.goal, **goal), latency=0.1), base
