"""The contents of the two problems' scene files, and the layouts that they stand for."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import setting_error
from ...core.settings import Settings, rows_of, setting
from .terrain import BODY, HALF_SIDE, Layout

_PAPERS_DANGERS = {100: 15, 200: 10, 300: 10, 400: 5}  # by obstacles


def walls_of(drawing: str) -> Floats:
    """A square of characters over the whole field, with # for a wall and north at the top."""
    lines = drawing.split()
    if not lines or {*map(len, lines)} != {len(lines)} or set("".join(lines)) - set("#."):
        raise setting_error("walls must be a square of # and . characters")
    half = HALF_SIDE / len(lines)
    rows, columns = np.nonzero(np.array([[*line] for line in lines]) == "#")
    middles = [(2 * columns + 1) * half - HALF_SIDE, HALF_SIDE - (2 * rows + 1) * half]
    return np.column_stack([*middles, np.full((len(rows), 2), half)])


@dataclass(frozen=True)
class MazeScene(Settings):
    walls: str = setting(".", "A square of # and . characters")
    starts: tuple[float, ...] = setting((), "Rows of x, y", "m")
    goal: tuple[float, ...] = setting((0.0, 0.0), "x, y", "m", length=2)
    goal_radius: float = setting(1.0, "Of the goal", "m", above=0)
    landmarks: tuple[float, ...] = setting((), "Rows of x, y and two half-sizes", "m")
    dangers: tuple[float, ...] = setting((), "Rows of x, y and two half-sizes", "m")

    def layout(self) -> Layout:
        if not self.starts:
            raise setting_error("starts must hold at least one")
        boxes = (rows_of(self.dangers, 4, "dangers"), rows_of(self.landmarks, 4, "landmarks"))
        starts, goal = rows_of(self.starts, 2, "starts"), np.array(self.goal)
        return Layout(walls_of(self.walls), *boxes, starts, 0.0, goal, self.goal_radius)


@dataclass(frozen=True)
class RandomScene(Settings):
    """Ranges are the least and the most."""

    start: tuple[float, ...] = setting((0.0, 0.0, 0.0), "Its mean", "m", length=3)
    start_spread: float = setting(1.0, "Its deviation on each axis", "m", at_least=0)
    goal: tuple[float, ...] = setting((0.0, 0.0, 0.0), "x, y, z", "m", length=3)
    goal_radius: float = setting(1.0, "Of the goal", "m", above=0)
    obstacle_sizes: tuple[float, ...] = setting((1.0, 2.0), "Half-sizes", "m", length=2, above=0)
    danger_sizes: tuple[float, ...] = setting((1.0, 2.0), "Half-sizes", "m", length=2, above=0)
    landmark_size: float = setting(1.0, "Half-size", "m", above=0)
    landmarks: int = setting(8, "How many", at_least=0, at_most=100)
    crowding: float = setting(
        10.0, "Half the side of the cube, midway, that holds dangers and landmarks", "m", above=0
    )
    clearing: float = setting(2.0, "Kept free round the start and the goal", "m", at_least=0)

    def layout(self, obstacles: int, dangers: int | None, rng: np.random.Generator) -> Layout:
        ends = np.array([self.start, self.goal])
        if dangers is None:
            dangers = round(np.interp(obstacles, [*_PAPERS_DANGERS], [*_PAPERS_DANGERS.values()]))

        def draw(count: int, middle: Floats, reach: float, sizes: tuple[float, ...]) -> Floats:
            middles = middle + rng.uniform(-reach, reach, (50 * count, 3))
            halves = rng.uniform(min(sizes), max(sizes), middles.shape)
            gaps = (np.abs(middles - ends[:, None]) - halves).max(axis=2).min(axis=0)
            return np.hstack([middles, halves])[gaps > self.clearing + BODY][:count]

        walls = draw(obstacles, np.zeros(3), HALF_SIDE, self.obstacle_sizes)
        zones = draw(dangers, ends.mean(axis=0), self.crowding, self.danger_sizes)
        marks = draw(self.landmarks, ends.mean(axis=0), self.crowding, (self.landmark_size,))
        return Layout(walls, zones, marks, ends[:1], self.start_spread, ends[1], self.goal_radius)
